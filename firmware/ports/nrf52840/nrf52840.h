/* The registers that this port uses, named as in the nRF52840 Product Specification, and the DK's pins. */
#ifndef NRF52840_H
#define NRF52840_H

#include <stddef.h>
#include <stdint.h>

#include "ppg_cortex_m.h"

#define CLOCK(offset) PPG_REGISTER(0x40000000 + (offset))
#define POWER(offset) PPG_REGISTER(0x40000000 + (offset))
#define UARTE0(offset) PPG_REGISTER(0x40002000 + (offset))
#define TWIM0(offset) PPG_REGISTER(0x40003000 + (offset))
#define RTC1(offset) PPG_REGISTER(0x40011000 + (offset))
#define NVMC(offset) PPG_REGISTER(0x4001E000 + (offset))
#define P0(offset) PPG_REGISTER(0x50000000 + (offset))

/* Offsets that the peripherals share. */
enum {
    TASKS_STARTRX = 0x000,
    TASKS_STARTTX = 0x008,
    SHORTS = 0x200,
    INTENSET = 0x304,
    INTENCLR = 0x308,
    ENABLE = 0x500,
    RXD_PTR = 0x534,
    RXD_MAXCNT = 0x538,
    TXD_PTR = 0x544,
    TXD_MAXCNT = 0x548,
};

/* An event's bit in INTENSET follows from its offset. */
#define INTERRUPT_ON(event) (1u << (((event) - 0x100) / 4))

#define P0_OUTSET P0(0x508)
#define P0_PIN_CNF(pin) P0(0x700 + 4 * (pin))
enum { PIN_OUTPUT = 3, PIN_PULL_UP = 3 << 2, PIN_OPEN_DRAIN = 6 << 8 };
enum { PIN_RTS = 5, PIN_TXD = 6, PIN_RXD = 8, PIN_SDA = 26, PIN_SCL = 27 };

enum { WAKE_ON_CLOCK = 1 << 0, WAKE_ON_UARTE0 = 1 << 2, WAKE_ON_TWIM0 = 1 << 3, WAKE_ON_RTC1 = 1 << 17 };

/* Time is counted by RTC1, in 24 bits. */
#define RTC_HZ 32768u
#define RTC_MASK 0xFFFFFFu

/* Keeps the compiler from moving buffer accesses across the start or the end of a DMA transfer. */
static inline void dma_barrier(void) {
    __asm__ volatile("" : : : "memory");
}

#define FICR_REVISION PPG_REGISTER(0x10000134)
#define UICR_APPROTECT PPG_REGISTER(0x10001208)
#define APPROTECT_DISABLE PPG_REGISTER(0x40000558)
#define FIRST_SELF_LOCKING_REVISION 5

/* Later chips lock the debug port at every reset, unless the firmware passes on what UICR says. */
static inline void pass_on_debug_access(void) {
    if (FICR_REVISION >= FIRST_SELF_LOCKING_REVISION) {
        APPROTECT_DISABLE = UICR_APPROTECT;
    }
}

void clocks_init(void);
uint32_t rtc_now(void);

/* Returns at once if one of the sources has an enabled event set. */
void sleep_until(uint32_t wake_sources);
void sleep_at_most(uint32_t wake_sources, uint32_t rtc_counts);

#define UARTE_CHUNK_BYTES 255 /* the most that an nRF52832 moves by DMA */

void uarte_init(void);
const uint8_t *uarte_take_chunk(void);
void uarte_write(const uint8_t *bytes, size_t count);

void twim_init(void);

#endif
