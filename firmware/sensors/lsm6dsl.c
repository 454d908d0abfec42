#include "lsm6dsl.h"

#include "chip.h"
#include "ppg_port.h"

enum {
    WHO_AM_I = 0x0F,
    CTRL1_XL = 0x10,
    CTRL3_C = 0x12,
    CTRL6_C = 0x15,
    CTRL8_XL = 0x17,
    OUTX_L_XL = 0x28,
};

#define ADDRESS_SA0_LOW 0x6A
#define ADDRESS_SA0_HIGH 0x6B
#define LSM6DSL 0x6A
#define SW_RESET 0x01
#define IF_INC 0x04
#define BDU 0x40
#define BOOT_MS 15
#define HIGH_PERFORMANCE_OFF 0x10
#define LPF2_AT_A_NINTH 0xC0
#define ODR_104_HZ 0x40
#define RANGE_8_G 0x0C
#define MICRO_G_PER_COUNT 244
#define FILTER_SETTLING_MS 100

static uint8_t address = ADDRESS_SA0_LOW;

static ppg_sensor_status identify(uint8_t candidate)
{
    ppg_sensor_status status = {.address = candidate};
    chip_expect(&status, WHO_AM_I, LSM6DSL, PPG_SENSOR_WRONG_ID);
    return status;
}

ppg_sensor_status lsm6dsl_start(void)
{
    ppg_port_sleep_ms(BOOT_MS);
    ppg_sensor_status status = identify(ADDRESS_SA0_LOW);
    if (status.cause == PPG_SENSOR_ADDRESS_NACK) {
        ppg_sensor_status other = identify(ADDRESS_SA0_HIGH);
        if (other.cause != PPG_SENSOR_ADDRESS_NACK) {
            status = other;
        }
    }
    address = status.address;
    chip_write(&status, CTRL3_C, SW_RESET | IF_INC);
    ppg_port_sleep_ms(BOOT_MS);
    chip_set(&status, CTRL3_C, BDU | IF_INC); /* the read-back also shows that the reset is over */
    chip_set(&status, CTRL6_C, HIGH_PERFORMANCE_OFF);
    chip_set(&status, CTRL8_XL, LPF2_AT_A_NINTH);
    chip_set(&status, CTRL1_XL, ODR_104_HZ | RANGE_8_G);
    ppg_port_sleep_ms(FILTER_SETTLING_MS);
    return status;
}

ppg_sensor_status lsm6dsl_read(ppg_sample *sample)
{
    ppg_sensor_status status = {.address = address};
    int16_t *axes = sample->accel_mg;
    chip_read(&status, OUTX_L_XL, (uint8_t *)axes, sizeof sample->accel_mg);
    for (int axis = 0; axis < 3; axis++) {
        axes[axis] = (int16_t)(axes[axis] * MICRO_G_PER_COUNT / 1000);
    }
    return status;
}

void lsm6dsl_stop(void)
{
    ppg_sensor_status status = {.address = address};
    chip_write(&status, CTRL1_XL, 0);
}
