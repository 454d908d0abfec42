/* The LSM6DSL's registers and bits, named as in its data sheet, and the writes that it accepts. */
#ifndef LSM6DSL_REGISTERS_H
#define LSM6DSL_REGISTERS_H

#include <stdbool.h>
#include <stdint.h>

enum { FUNC_CFG_ACCESS = 0x01, OTHER_BANK = 0x80 };
enum { FIFO_CTRL1 = 0x06, FIFO_CTRL2, FIFO_CTRL3, FIFO_CTRL4, FIFO_CTRL5, DRDY_PULSE_CFG };
enum { INT1_CTRL = 0x0D, INT2_CTRL, WHO_AM_I, CTRL1_XL, CTRL2_G, CTRL3_C, CTRL4_C, CTRL5_C, CTRL6_C };
enum { CTRL9_XL = 0x18, CTRL10_C, STATUS = 0x1E, OUT_TEMP = 0x20 };
enum { FIFO_STATUS = 0x3A, FIFO_DATA_LOW = 0x3E, FIFO_DATA_HIGH, TIMESTAMP0, TIMESTAMP2 = 0x42 };
enum { WAKE_UP_DUR = 0x5C, LAST_REGISTER = 0x77 };

enum {
    SW_RESET = 0x01,
    BIG_ENDIAN_DATA = 0x02,
    IF_INC = 0x04,
    PP_OD = 0x10,
    H_LACTIVE = 0x20,
    BDU = 0x40,
    BOOT = 0x80
};
enum { FS_125 = 0x02, INT2_ON_INT1 = 0x20, GYRO_SLEEP = 0x40, XL_HM_MODE = 0x10, DRDY_PULSED = 0x80 };
enum { TIMER_FIFO_EN = 0x80, TIMER_EN = 0x20, TIMER_HR = 0x10, TIMER_RESET = 0xAA };
enum { ACCEL_READY = 0x01, GYRO_READY = 0x02, TEMPERATURE_READY = 0x04 };
enum { ON_WATERMARK = 0x08, ON_OVERRUN = 0x10, ON_FULL = 0x20 };
enum { STOP_WHEN_FULL = 1, CONTINUOUS_TO_FIFO = 3, CONTINUOUS = 6 };
enum { FASTEST_CODE = 10, SLOWEST_ACCEL_CODE = 11 };

/* The outputs are temperature, three axes of rotation and three of acceleration. A bit stands for a byte. */
enum { OUTPUT_WORDS = 7, GYRO_BYTES = 0x00FC, ACCEL_BYTES = 0x3F00, LAST_ACCEL_BYTE = 0x2000 };

static inline bool is_writable(uint8_t reg) {
    return reg == FUNC_CFG_ACCESS || (reg >= 0x04 && reg <= 0x1A && reg != 0x0C && reg != WHO_AM_I) ||
           (reg >= 0x58 && reg <= 0x61) || (reg >= 0x73 && reg <= 0x75);
}

static inline bool is_prohibited(uint8_t reg, uint8_t value) {
    switch (reg) {
    case CTRL1_XL:
        return value >> 4 > SLOWEST_ACCEL_CODE;
    case CTRL2_G:
        return value >> 4 > FASTEST_CODE;
    case CTRL5_C:
        return (value & 3) == 3 || (value >> 2 & 3) == 2;
    case FIFO_CTRL5:
        return value >> 3 > FASTEST_CODE || (value & 7) == 2 || (value & 5) == 5;
    default:
        return false;
    }
}

#endif
