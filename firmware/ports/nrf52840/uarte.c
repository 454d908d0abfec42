/* UARTE0 by EasyDMA. It has no receive time-out, so it hands over whole chunks only, and the host pads
 * each frame to push its end through. That costs one wake-up a chunk and none a byte. */
#include "nrf52840.h"

enum {
    EVENTS_ENDTX = 0x120,
    EVENTS_RXSTARTED = 0x14C,
    PSEL_TXD = 0x50C,
    PSEL_RXD = 0x514,
    BAUDRATE = 0x524,
};

#define ENABLE_UARTE 8
#define BAUD_1M 0x10000000
#define SHORT_ENDRX_STARTRX (1u << 5)

static uint8_t chunks[2][UARTE_CHUNK_BYTES];
static uint32_t filling;

/* RXD.PTR is latched when a transfer starts, so from then on it can name the one after. */
static void queue_other_chunk(void) {
    UARTE0(EVENTS_RXSTARTED) = 0;
    UARTE0(RXD_PTR) = (uint32_t)(uintptr_t)chunks[!filling];
}

void uarte_init(void) {
    P0_OUTSET = 1u << PIN_TXD;
    P0_PIN_CNF(PIN_TXD) = PIN_OUTPUT;
    /* Held low: the DK's J-Link decides by itself whether to heed it, and may have decided already. */
    P0_PIN_CNF(PIN_RTS) = PIN_OUTPUT;
    P0_PIN_CNF(PIN_RXD) = PIN_PULL_UP;
    UARTE0(PSEL_TXD) = PIN_TXD;
    UARTE0(PSEL_RXD) = PIN_RXD;
    UARTE0(BAUDRATE) = BAUD_1M;
    UARTE0(SHORTS) = SHORT_ENDRX_STARTRX;
    UARTE0(INTENSET) = INTERRUPT_ON(EVENTS_RXSTARTED) | INTERRUPT_ON(EVENTS_ENDTX);
    UARTE0(ENABLE) = ENABLE_UARTE;
    UARTE0(RXD_PTR) = (uint32_t)(uintptr_t)chunks[filling];
    UARTE0(RXD_MAXCNT) = UARTE_CHUNK_BYTES;
    UARTE0(TASKS_STARTRX) = 1;
    while (!UARTE0(EVENTS_RXSTARTED)) {
        sleep_until(WAKE_ON_UARTE0);
    }
    queue_other_chunk();
}

/* Only a host that repeats itself to a busy algorithm can overwrite a chunk, and the CRC catches that. */
const uint8_t *uarte_take_chunk(void) {
    if (!UARTE0(EVENTS_RXSTARTED)) {
        return NULL;
    }
    filling = !filling;
    queue_other_chunk();
    dma_barrier();
    return chunks[!filling];
}

void uarte_write(const uint8_t *bytes, size_t count) {
    dma_barrier();
    UARTE0(TXD_PTR) = (uint32_t)(uintptr_t)bytes;
    UARTE0(TXD_MAXCNT) = count;
    UARTE0(TASKS_STARTTX) = 1;
    do {
        sleep_until(WAKE_ON_UARTE0);
    } while (!UARTE0(EVENTS_ENDTX));
    UARTE0(EVENTS_ENDTX) = 0;
}
