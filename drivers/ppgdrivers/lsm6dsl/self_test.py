"""The LSM6DSL's self-test: an electrostatic force must move every axis by an amount within ST's limits."""

from dataclasses import dataclass

from ppgdrivers.clock import wait_for
from ppgdrivers.errors import ChipError
from ppgdrivers.lsm6dsl import register_map as reg
from ppgdrivers.lsm6dsl.register_map import DataReady, Register, Vector
from ppgdrivers.registers import Field, Registers

ACCEL_LIMITS_MG = (90, 1700)
GYRO_LIMITS_DPS = (150, 700)

_AVERAGED_SAMPLES = 5
_SAMPLE_TIMEOUT_S = 0.25
_POSITIVE = 0b01


@dataclass(frozen=True)
class SelfTest:
    accel_shift_mg: Vector
    gyro_shift_dps: Vector

    @property
    def failures(self) -> list[str]:
        sensors = (
            ("accelerometer", self.accel_shift_mg, ACCEL_LIMITS_MG, "mg"),
            ("gyroscope", self.gyro_shift_dps, GYRO_LIMITS_DPS, "dps"),
        )
        return [
            f"{sensor} {axis} moved {abs(shift):.0f} {unit}, outside {low}-{high}"
            for sensor, shifts, (low, high), unit in sensors
            for axis, shift in zip("xyz", shifts, strict=True)
            if not low <= abs(shift) <= high
        ]

    @property
    def passed(self) -> bool:
        return not self.failures


@dataclass(frozen=True)
class _Procedure:
    control: Register
    setup: int
    switch: Field
    ready: DataReady
    output: Register
    per_count: float
    start_s: float
    settle_s: float


_ACCEL_52_HZ_4_G = _Procedure(
    Register.CTRL1_XL, 0x38, reg.ACCEL_SELF_TEST, DataReady.ACCEL, Register.OUTX_L_XL, 0.122, 0.1, 0.1
)
_GYRO_208_HZ_2000_DPS = _Procedure(
    Register.CTRL2_G, 0x5C, reg.GYRO_SELF_TEST, DataReady.GYRO, Register.OUTX_L_G, 0.07, 0.15, 0.05
)


def run_self_test(registers: Registers) -> SelfTest:
    return SelfTest(_shift(registers, _ACCEL_52_HZ_4_G), _shift(registers, _GYRO_208_HZ_2000_DPS))


def _shift(registers: Registers, procedure: _Procedure) -> Vector:
    try:
        registers.write_checked(procedure.control, procedure.setup)
        registers.clock.sleep(procedure.start_s)
        before = _average(registers, procedure)
        registers.update({procedure.switch: _POSITIVE})
        registers.clock.sleep(procedure.settle_s)
        after = _average(registers, procedure)
    finally:
        registers.write(Register.CTRL5_C, 0)
        registers.write(procedure.control, 0)
    return after[0] - before[0], after[1] - before[1], after[2] - before[2]


def _average(registers: Registers, procedure: _Procedure) -> Vector:
    _, *samples = (_next_sample(registers, procedure) for _ in range(1 + _AVERAGED_SAMPLES))
    x, y, z = (sum(axis) / len(axis) for axis in zip(*samples, strict=True))
    return x, y, z


def _next_sample(registers: Registers, procedure: _Procedure) -> Vector:
    def is_ready() -> bool:
        return bool(registers.read(Register.STATUS_REG)[0] & procedure.ready)

    if not wait_for(registers.clock, is_ready, _SAMPLE_TIMEOUT_S):
        raise ChipError(
            f"{registers.where(Register.STATUS_REG)} showed no new sample in {_SAMPLE_TIMEOUT_S:g} s. "
            "The interface has power but the sensor may not: check VDD as well as VDDIO."
        )
    return reg.scaled(registers.read(procedure.output, 6), procedure.per_count)
