#include "bh1790glc.h"

#include "chip.h"
#include "ppg_port.h"

enum {
    MANUFACTURER_ID = 0x0F,
    PART_ID = 0x10,
    RESET = 0x40,
    MEAS_CONTROL1 = 0x41,
    MEAS_CONTROL2 = 0x42,
    MEAS_START = 0x43,
    DATAOUT_LEDOFF = 0x54,
};

#define ADDRESS 0x5B
#define ROHM 0xE0
#define BH1790GLC 0x0D
#define SWRESET 0x80
#define RESET_MS 10
#define RDY 0x80
#define RCYCLE_64_HZ 0x01
#define RCYCLE_32_HZ 0x02
#define LED_10_MA 0x0C
#define MEAS_ST 0x01

static uint8_t control1;

static void configure(ppg_sensor_status *status)
{
    chip_set(status, MEAS_CONTROL1, control1);
    chip_set(status, MEAS_CONTROL2, LED_10_MA);
    chip_write(status, MEAS_START, MEAS_ST);
}

ppg_sensor_status bh1790glc_start(uint32_t rate_hz)
{
    ppg_sensor_status status = {.address = ADDRESS};
    chip_expect(&status, MANUFACTURER_ID, ROHM, PPG_SENSOR_WRONG_ID);
    chip_expect(&status, PART_ID, BH1790GLC, PPG_SENSOR_WRONG_ID);
    chip_write(&status, RESET, SWRESET);
    ppg_port_sleep_ms(RESET_MS);
    control1 = RDY | (rate_hz == 64 ? RCYCLE_64_HZ : RCYCLE_32_HZ);
    configure(&status);
    return status;
}

ppg_sensor_status bh1790glc_read(ppg_sample *sample)
{
    ppg_sensor_status status = {.address = ADDRESS};
    uint16_t off_then_on[2] = {0}; /* the chip and the core are both little-endian */
    chip_read(&status, DATAOUT_LEDOFF, (uint8_t *)off_then_on, sizeof off_then_on);
    if (!(off_then_on[0] | off_then_on[1])) {
        chip_restore(&status, MEAS_START, MEAS_ST, configure);
    }
    sample->ambient_counts = off_then_on[0];
    sample->ppg_counts[0] = off_then_on[1];
    return status;
}

void bh1790glc_stop(void)
{
    ppg_sensor_status status = {.address = ADDRESS};
    chip_write(&status, RESET, SWRESET);
}
