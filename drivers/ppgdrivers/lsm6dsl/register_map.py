"""The LSM6DSL's registers, fields and codes."""

import math
import struct
from enum import IntEnum, IntFlag

from ppgdrivers.registers import Field

Vector = tuple[float, float, float]

STANDARD_GRAVITY = 9.80665  # m/s²
ADDRESSES = (0x6A, 0x6B)
IDENTITY = 0x6A
FIFO_WORDS = 2048
TIMESTAMP_RESET = 0xAA


class Register(IntEnum):
    FIFO_CTRL1 = 0x06
    FIFO_CTRL2 = 0x07
    FIFO_CTRL3 = 0x08
    FIFO_CTRL4 = 0x09
    FIFO_CTRL5 = 0x0A
    DRDY_PULSE_CFG_G = 0x0B
    INT1_CTRL = 0x0D
    INT2_CTRL = 0x0E
    WHO_AM_I = 0x0F
    CTRL1_XL = 0x10
    CTRL2_G = 0x11
    CTRL3_C = 0x12
    CTRL4_C = 0x13
    CTRL5_C = 0x14
    CTRL6_C = 0x15
    CTRL7_G = 0x16
    CTRL8_XL = 0x17
    CTRL10_C = 0x19
    STATUS_REG = 0x1E
    OUT_TEMP_L = 0x20
    OUTX_L_G = 0x22
    OUTX_L_XL = 0x28
    FIFO_STATUS1 = 0x3A
    FIFO_DATA_OUT_L = 0x3E
    TIMESTAMP0 = 0x40
    TIMESTAMP2 = 0x42
    WAKE_UP_DUR = 0x5C


class Interrupt(IntFlag):
    NONE = 0
    ACCEL_READY = 0x01
    GYRO_READY = 0x02
    FIFO_THRESHOLD = 0x08
    FIFO_OVERRUN = 0x10
    FIFO_FULL = 0x20


class DataReady(IntFlag):
    ACCEL = 0x01
    GYRO = 0x02
    TEMPERATURE = 0x04


FIFO_THRESHOLD_HIGH = Field(Register.FIFO_CTRL2, 0, 3)
FIFO_TIMESTAMPS = Field(Register.FIFO_CTRL2, 7)
FIFO_ACCEL_DECIMATION = Field(Register.FIFO_CTRL3, 0, 3)
FIFO_GYRO_DECIMATION = Field(Register.FIFO_CTRL3, 3, 3)
FIFO_SET4_DECIMATION = Field(Register.FIFO_CTRL4, 3, 3)
FIFO_MODE = Field(Register.FIFO_CTRL5, 0, 3)
FIFO_RATE = Field(Register.FIFO_CTRL5, 3, 4)
DRDY_PULSED = Field(Register.DRDY_PULSE_CFG_G, 7)
ACCEL_ANALOG_BANDWIDTH = Field(Register.CTRL1_XL, 0)
ACCEL_LPF1 = Field(Register.CTRL1_XL, 1)
ACCEL_RANGE = Field(Register.CTRL1_XL, 2, 2)
ACCEL_RATE = Field(Register.CTRL1_XL, 4, 4)
GYRO_RANGE = Field(Register.CTRL2_G, 1, 3)
GYRO_RATE = Field(Register.CTRL2_G, 4, 4)
SW_RESET = Field(Register.CTRL3_C, 0)
AUTO_INCREMENT = Field(Register.CTRL3_C, 2)
OPEN_DRAIN = Field(Register.CTRL3_C, 4)
ACTIVE_LOW = Field(Register.CTRL3_C, 5)
BLOCK_DATA_UPDATE = Field(Register.CTRL3_C, 6)
GYRO_LPF1_ON = Field(Register.CTRL4_C, 1)
GYRO_SLEEP = Field(Register.CTRL4_C, 6)
ACCEL_SELF_TEST = Field(Register.CTRL5_C, 0, 2)
GYRO_SELF_TEST = Field(Register.CTRL5_C, 2, 2)
GYRO_LPF1_TYPE = Field(Register.CTRL6_C, 0, 2)
ACCEL_LOW_POWER = Field(Register.CTRL6_C, 4)
GYRO_HIGH_PASS_CUTOFF = Field(Register.CTRL7_G, 4, 2)
GYRO_HIGH_PASS_ON = Field(Register.CTRL7_G, 6)
GYRO_LOW_POWER = Field(Register.CTRL7_G, 7)
ACCEL_HIGH_PASS_ON = Field(Register.CTRL8_XL, 2)
ACCEL_CUTOFF = Field(Register.CTRL8_XL, 5, 2)
ACCEL_LPF2_ON = Field(Register.CTRL8_XL, 7)
FUNCTIONS_ON = Field(Register.CTRL10_C, 2)
TIMER_ON = Field(Register.CTRL10_C, 5)
TIMER_TICK = Field(Register.WAKE_UP_DUR, 4)

RATES_HZ: dict[float, int] = {
    rate_hz: code for code, rate_hz in enumerate((0, 12.5, 26, 52, 104, 208, 416, 833, 1660, 3330, 6660))
}
ACCEL_RATES_HZ: dict[float, int] = {0: 0, 1.6: 11, **RATES_HZ}
# The range codes are not in ascending order, and a count is not range / 32768.
ACCEL_RANGES_G = {2: 0b00, 4: 0b10, 8: 0b11, 16: 0b01}
GYRO_RANGES_DPS = {125: 0b001, 250: 0b000, 500: 0b010, 1000: 0b100, 2000: 0b110}
ACCEL_MG_PER_COUNT = {2: 0.061, 4: 0.122, 8: 0.244, 16: 0.488}
GYRO_MDPS_PER_COUNT = {125: 4.375, 250: 8.75, 500: 17.5, 1000: 35.0, 2000: 70.0}
TIMER_TICKS_S = {25e-6: 1, 6.4e-3: 0}


def acceleration(data: bytes, range_g: int) -> Vector:
    """Six output bytes in m/s²."""
    return scaled(data, ACCEL_MG_PER_COUNT[range_g] * STANDARD_GRAVITY / 1000)


def angular_rate(data: bytes, range_dps: int) -> Vector:
    """Six output bytes in rad/s."""
    return scaled(data, math.radians(GYRO_MDPS_PER_COUNT[range_dps] / 1000))


def scaled(data: bytes, per_count: float) -> Vector:
    x, y, z = struct.unpack("<3h", data)
    return x * per_count, y * per_count, z * per_count
