/* Takes the place of the nrf52840 port's twim.c, with the legacy controller that is handed each byte. */
#include <stdbool.h>

#include "nrf52840.h"
#include "ppg_port.h"

enum { STOP = 0x014, RESUME = 0x020, STOPPED = 0x104, RXDREADY = 0x108, TXDSENT = 0x11C, ERROR = 0x124 };
enum { ERRORSRC = 0x4C4, RXD = 0x518, TXD = 0x51C, SUSPEND_AFTER_BYTE = 1, STOP_AFTER_BYTE = 2 };

void twim_init(void) {
    TWIM0(0x508) = PIN_SCL;
    TWIM0(0x50C) = PIN_SDA;
    TWIM0(0x524) = 0x06680000;
    TWIM0(INTENSET) = INTERRUPT_ON(STOPPED) | INTERRUPT_ON(RXDREADY) | INTERRUPT_ON(TXDSENT) | INTERRUPT_ON(ERROR);
    TWIM0(ENABLE) = 5;
}

static bool came(uint32_t event) {
    while (!TWIM0(event) && !TWIM0(ERROR)) {
        sleep_until(WAKE_ON_TWIM0);
    }
    TWIM0(event) = 0;
    return !TWIM0(ERROR);
}

ppg_i2c_status ppg_port_i2c(uint8_t address, const uint8_t *out, size_t out_count, uint8_t *in, size_t in_count) {
    TWIM0(0x588) = address;
    TWIM0(SHORTS) = 0;
    TWIM0(TASKS_STARTTX) = 1;
    bool is_well = true;
    for (size_t index = 0; index < out_count && is_well; index++) {
        TWIM0(TXD) = out[index];
        is_well = came(TXDSENT);
    }
    for (size_t index = 0; index < in_count && is_well; index++) {
        TWIM0(SHORTS) = index + 1 == in_count ? STOP_AFTER_BYTE : SUSPEND_AFTER_BYTE;
        TWIM0(index ? RESUME : TASKS_STARTRX) = 1;
        is_well = came(RXDREADY);
        in[index] = (uint8_t)TWIM0(RXD);
    }
    if (!in_count || !is_well) {
        TWIM0(ERROR) = 0;
        TWIM0(STOP) = 1;
    }
    came(STOPPED);
    TWIM0(ERRORSRC) = TWIM0(ERRORSRC);
    return is_well ? PPG_I2C_OK : PPG_I2C_ADDRESS_NACK;
}
