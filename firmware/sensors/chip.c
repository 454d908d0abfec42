#include "chip.h"

#include "ppg_port.h"

#define ATTEMPTS 3

static void transfer(ppg_sensor_status *status, const uint8_t *out, size_t out_count, uint8_t *in,
                     size_t in_count)
{
    if (status->cause != PPG_SENSOR_OK) {
        return;
    }
    status->reg = out[0];
    int attempts = ATTEMPTS;
    do {
        status->cause = (uint8_t)ppg_port_i2c(status->address, out, out_count, in, in_count);
    } while (status->cause != PPG_SENSOR_OK && --attempts > 0);
}

void chip_read(ppg_sensor_status *status, uint8_t reg, uint8_t *bytes, size_t count)
{
    transfer(status, &reg, 1, bytes, count);
}

void chip_write(ppg_sensor_status *status, uint8_t reg, uint8_t value)
{
    uint8_t out[] = {reg, value};
    transfer(status, out, sizeof out, NULL, 0);
}

void chip_expect(ppg_sensor_status *status, uint8_t reg, uint8_t expected, ppg_sensor_cause cause)
{
    chip_read(status, reg, &status->value, 1);
    if (status->cause == PPG_SENSOR_OK && status->value != expected) {
        status->cause = (uint8_t)cause;
    }
}

void chip_set(ppg_sensor_status *status, uint8_t reg, uint8_t value)
{
    chip_write(status, reg, value);
    chip_expect(status, reg, value, PPG_SENSOR_NOT_READY);
}

void chip_restore(ppg_sensor_status *status, uint8_t reg, uint8_t expected,
                  void (*configure)(ppg_sensor_status *))
{
    chip_expect(status, reg, expected, PPG_SENSOR_LOST_SETTINGS);
    if (status->cause == PPG_SENSOR_LOST_SETTINGS) {
        ppg_sensor_status attempt = {.address = status->address};
        configure(&attempt);
    }
}
