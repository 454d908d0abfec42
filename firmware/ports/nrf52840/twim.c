/* I2C on TWIM0 at 390 kHz, asleep during each transfer. */
#include <stdbool.h>

#include "nrf52840.h"
#include "ppg_port.h"

enum {
    TASKS_STOP = 0x014,
    EVENTS_STOPPED = 0x104,
    EVENTS_ERROR = 0x124,
    ERRORSRC = 0x4C4,
    PSEL_SCL = 0x508,
    PSEL_SDA = 0x50C,
    FREQUENCY = 0x524,
    ADDRESS = 0x588,
};

enum { SHORT_LASTTX_STARTRX = 1 << 7, SHORT_LASTTX_STOP = 1 << 9, SHORT_LASTRX_STOP = 1 << 12 };

#define ENABLE_TWIM 6
#define FREQUENCY_390K 0x06200000 /* anomaly 219: at 400 kHz, SCL's low time is too short */
#define ERRORSRC_ADDRESS_NACK (1u << 1)
#define TIMEOUT_COUNTS (RTC_HZ / 40)

void twim_init(void) {
    P0_PIN_CNF(PIN_SCL) = PIN_PULL_UP | PIN_OPEN_DRAIN;
    P0_PIN_CNF(PIN_SDA) = PIN_PULL_UP | PIN_OPEN_DRAIN;
    TWIM0(PSEL_SCL) = PIN_SCL;
    TWIM0(PSEL_SDA) = PIN_SDA;
    TWIM0(FREQUENCY) = FREQUENCY_390K;
    TWIM0(INTENSET) = INTERRUPT_ON(EVENTS_STOPPED) | INTERRUPT_ON(EVENTS_ERROR);
    TWIM0(ENABLE) = ENABLE_TWIM;
}

static bool wait_until_stopped(void) {
    uint32_t began = rtc_now();
    for (uint32_t waited = 0; waited < TIMEOUT_COUNTS; waited = (rtc_now() - began) & RTC_MASK) {
        sleep_at_most(WAKE_ON_TWIM0, TIMEOUT_COUNTS - waited);
        if (TWIM0(EVENTS_ERROR)) {
            /* The shortcuts do not end a failed transfer. */
            TWIM0(EVENTS_ERROR) = 0;
            TWIM0(TASKS_STOP) = 1;
        }
        if (TWIM0(EVENTS_STOPPED)) {
            TWIM0(EVENTS_STOPPED) = 0;
            return true;
        }
    }
    return false;
}

ppg_i2c_status ppg_port_i2c(uint8_t address, const uint8_t *out, size_t out_count, uint8_t *in,
                            size_t in_count) {
    TWIM0(ADDRESS) = address;
    TWIM0(TXD_PTR) = (uint32_t)(uintptr_t)out;
    TWIM0(TXD_MAXCNT) = out_count;
    TWIM0(RXD_PTR) = (uint32_t)(uintptr_t)in;
    TWIM0(RXD_MAXCNT) = in_count;
    TWIM0(SHORTS) = in_count ? SHORT_LASTTX_STARTRX | SHORT_LASTRX_STOP : SHORT_LASTTX_STOP;
    dma_barrier();
    TWIM0(TASKS_STARTTX) = 1;
    if (!wait_until_stopped()) {
        /* Disabling ends the DMA, which must not outlive the caller's buffers. */
        TWIM0(ENABLE) = 0;
        TWIM0(ENABLE) = ENABLE_TWIM;
        return PPG_I2C_TIMEOUT;
    }
    uint32_t errors = TWIM0(ERRORSRC);
    if (!errors) {
        return PPG_I2C_OK;
    }
    TWIM0(ERRORSRC) = errors;
    return errors & ERRORSRC_ADDRESS_NACK ? PPG_I2C_ADDRESS_NACK : PPG_I2C_DATA_NACK;
}
