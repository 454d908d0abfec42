/* The stand-in's start-up, and its talk with the host. See docs/stand-in.md. */
#include "image.h"
#include "nrf52840.h"
#include "player.h"
#include "ppg_fault.h"
#include "ppg_frame.h"
#include "ppg_link.h"
#include "ppg_rtt.h"
#include "prepare.h"
#include "tally.h"

#define PROTOCOL_VERSION 1
#define RTT_POLL_MS 10

/* Every request can safely be repeated, and every one is answered with a status. */
enum { ASK = 0x20, CUE, BLOCK, BEGIN, STATUS = 0xA0 };

typedef struct __attribute__((packed)) {
    uint8_t kind;
    uint16_t sequence;
} header;

typedef struct __attribute__((packed)) {
    wiring wires;
    signal_format format;
} cue;

typedef struct __attribute__((packed)) {
    header head;
    uint8_t version;
    uint8_t build_hash[8];
    wrist_progress progress;
    sensor_tally counts;
} status;

/* The builder fills this in once the image is linked. */
const ppg_image_identity ppg_identity = {"unnamed", {0}};

void reset_handler(void);

__attribute__((section(".vectors"), used)) static const struct {
    void *stack_top;
    void (*reset)(void);
    void (*exceptions[14])(void);
    void (*interrupts[TIMER_INTERRUPT + 1])(void);
} vectors = {__StackTop,
             reset_handler,
             {[0 ... 13] = ppg_fault_handler},
             {[TWIS_INTERRUPT] = player_on_bus, [TIMER_INTERRUPT] = player_on_alarm}};

static void carry_out(uint8_t kind, const uint8_t *payload, size_t count) {
    if (kind == BLOCK && count >= 4 && wrist.phase != UNSET) {
        wrist_take(ppg_get_u32(payload), payload + 4, count - 4);
    }
    uint32_t primask = ppg_mask_interrupts();
    if (kind == CUE && count >= sizeof(cue) && count <= sizeof(cue) + MOST_CHANGES * sizeof(fault_change)) {
        const cue *given = (const cue *)payload;
        const wiring wires = given->wires;
        const signal_format format = given->format;
        player_cue(&wires, &format, payload + sizeof(cue), (count - sizeof(cue)) / sizeof(fault_change));
    } else if (kind == BEGIN && count) {
        player_begin(payload[0]);
    }
    ppg_restore_interrupts(primask);
}

static void answer(uint16_t sequence, void (*send)(const uint8_t *, size_t)) {
    static uint8_t frame[sizeof(status) + PPG_FRAME_OVERHEAD_BYTES];
    status *body = (status *)(frame + PPG_FRAME_BODY_OFFSET);
    body->head = (header){STATUS, sequence};
    body->version = PROTOCOL_VERSION;
    const volatile uint8_t *hash = ppg_identity.build_hash; /* the compiler knows only its placeholder */
    for (size_t index = 0; index < sizeof body->build_hash; index++) {
        body->build_hash[index] = hash[index];
    }
    /* In two steps, so that the bus never waits for both. */
    uint32_t primask = ppg_mask_interrupts();
    player_catch_up();
    ppg_restore_interrupts(primask);
    ppg_mask_interrupts();
    body->progress = wrist;
    body->counts = tally;
    body->counts.ppg_missed += tally_ppg_overdue(board_now());
    ppg_restore_interrupts(primask);
    send(frame, ppg_frame_encode(frame, sizeof *body));
}

static void receive(const uint8_t *bytes, size_t count, void (*send)(const uint8_t *, size_t)) {
    static ppg_frame_decoder decoder;
    for (const uint8_t *end = bytes + count; bytes < end;) {
        int length = ppg_frame_decode(&decoder, &bytes, end);
        if (length >= (int)sizeof(header)) {
            carry_out(decoder.body[0], decoder.body + sizeof(header), (size_t)length - sizeof(header));
            answer(ppg_get_u16(decoder.body + 1), send);
        }
    }
}

void reset_handler(void) {
    prepare_core_and_memory(&vectors);
    ppg_rtt_init();
    tally_clear();
    board_init();
    uarte_init();
    ppg_restore_interrupts(0);
    for (;;) {
        const uint8_t *bytes = uarte_take_chunk();
        size_t count;
        if (bytes) {
            receive(bytes, UARTE_CHUNK_BYTES, uarte_write);
        } else if ((count = ppg_rtt_read(&bytes))) {
            player_wake_ms = RTT_POLL_MS;
            receive(bytes, count, ppg_rtt_write);
        } else {
            sleep_until(WAKE_ON_UARTE0);
        }
    }
}
