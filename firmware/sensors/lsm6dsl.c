#include "lsm6dsl.h"

#include "chip.h"
#include "ppg_port.h"

enum {
    WHO_AM_I = 0x0F,
    CTRL1_XL = 0x10,
    CTRL2_G = 0x11,
    CTRL3_C = 0x12,
    CTRL6_C = 0x15,
    CTRL7_G = 0x16,
    CTRL8_XL = 0x17,
    OUTX_L_G = 0x22,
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
#define GYRO_HIGH_PERFORMANCE_OFF 0x80
#define ODR_52_HZ 0x30
#define RANGE_2000_DPS 0x0C
#define CENTIDPS_PER_COUNT 7
#define FILTER_SETTLING_MS 100 /* also covers the gyroscope's 70 ms to turn on */

static uint8_t address = ADDRESS_SA0_LOW;
static bool gyro_is_on;

static ppg_sensor_status identify(uint8_t candidate)
{
    ppg_sensor_status status = {.address = candidate};
    chip_expect(&status, WHO_AM_I, LSM6DSL, PPG_SENSOR_WRONG_ID);
    return status;
}

static void configure(ppg_sensor_status *status)
{
    chip_set(status, CTRL3_C, BDU | IF_INC); /* the read-back also shows that a reset is over */
    chip_set(status, CTRL6_C, HIGH_PERFORMANCE_OFF);
    chip_set(status, CTRL8_XL, LPF2_AT_A_NINTH);
    if (gyro_is_on) {
        chip_set(status, CTRL7_G, GYRO_HIGH_PERFORMANCE_OFF);
        chip_set(status, CTRL2_G, ODR_52_HZ | RANGE_2000_DPS);
    }
    chip_set(status, CTRL1_XL, ODR_104_HZ | RANGE_8_G); /* last, since it stands for all of them */
}

ppg_sensor_status lsm6dsl_start(bool has_gyro)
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
    gyro_is_on = has_gyro;
    configure(&status);
    ppg_port_sleep_ms(FILTER_SETTLING_MS);
    return status;
}

ppg_sensor_status lsm6dsl_read(ppg_sample *sample)
{
    ppg_sensor_status status = {.address = address};
    int16_t *axes = sample->accel_mg;
    chip_read(&status, OUTX_L_XL, (uint8_t *)axes, sizeof sample->accel_mg);
    if (!(axes[0] | axes[1] | axes[2])) {
        chip_restore(&status, CTRL1_XL, ODR_104_HZ | RANGE_8_G, configure);
    }
    for (int axis = 0; axis < 3; axis++) {
        axes[axis] = (int16_t)(axes[axis] * MICRO_G_PER_COUNT / 1000);
    }
    return status;
}

ppg_sensor_status lsm6dsl_read_gyro(ppg_gyro_sample *gyro)
{
    ppg_sensor_status status = {.address = address};
    int16_t *axes = gyro->decidps;
    chip_read(&status, OUTX_L_G, (uint8_t *)axes, sizeof gyro->decidps);
    for (int axis = 0; axis < 3; axis++) {
        axes[axis] = (int16_t)(axes[axis] * CENTIDPS_PER_COUNT / 10);
    }
    return status;
}

void lsm6dsl_stop(void)
{
    ppg_sensor_status status = {.address = address};
    chip_write(&status, CTRL1_XL, 0);
    if (gyro_is_on) {
        chip_write(&status, CTRL2_G, 0);
    }
}
