"""Bring-up steps for the LSM6DSL."""

import math
import statistics
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from ppgdrivers import LSM6DSL, STANDARD_GRAVITY, BusError, Clock
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.sensor_stream import start_imu
from ppgrig.bringup.steps import Step, StepFailed

_GRAVITY_TOLERANCE_G = 0.1
_ACCEL_NOISE_LIMIT_MG = 30
_GYRO_NOISE_LIMIT_DPS = 5
_RATE_TOLERANCE = 0.06
_STILL_SAMPLES = 50
_STILL_RATE_HZ = 52
_WATCH_S = 2
_FIFO_READ_S = 0.05


class ImuCheck:
    def __init__(self, chip: LSM6DSL, clock: Clock, table: SensorsTable) -> None:
        self._chip = chip
        self._clock = clock
        self._table = table

    def steps(self) -> list[Step]:
        return [
            Step("LSM6DSL identity", self._identify, essential=True),
            Step("LSM6DSL reset", self._reset, essential=True),
            Step("LSM6DSL settings", self._settings, essential=True),
            Step("LSM6DSL self-test", self._self_test),
            Step("LSM6DSL gravity", self._gravity),
            Step("LSM6DSL noise", self._noise),
            Step("LSM6DSL rate", self._rate),
        ]

    def _identify(self) -> str:
        self._chip.identify()
        return "WHO_AM_I matches"

    def _reset(self) -> str:
        self._chip.start()  # or there would be nothing for the reset to clear
        self._chip.reset()
        found = self._chip.read_settings()
        if found.accel_rate_hz or found.gyro_rate_hz:
            raise StepFailed("The sensors kept running through a reset. Switch the chip's power off and on.")
        return "stops both sensors"

    def _settings(self) -> str:
        start_imu(self._chip, self._table)
        found = self._chip.read_settings()
        if found != self._chip.settings:
            raise StepFailed(f"Read back {found}, not {self._chip.settings}. Check the supply.")
        return (
            f"read back {found.accel_rate_hz:g} Hz, {found.accel_range_g} g; {self._chip.temperature:.0f} C"
        )

    def _self_test(self) -> str:
        result = self._chip.self_test()
        if not result.passed:
            raise StepFailed(
                f"Failed self-test: {'; '.join(result.failures)}. "
                "Keep the board still and try again. If it fails again, replace the chip."
            )
        return f"moved {_listed(result.accel_shift_mg, 0)} mg and {_listed(result.gyro_shift_dps, 0)} dps"

    @cached_property
    def _still(self) -> tuple[list[list[float]], list[list[float]]]:
        """A second of each axis in mg and in dps, at the finest ranges so that noise shows."""
        self._chip.start(2, accel_rate_hz=_STILL_RATE_HZ, gyro_range_dps=125, gyro_rate_hz=_STILL_RATE_HZ)
        accel, gyro = [], []
        for _ in range(_STILL_SAMPLES):
            self._clock.sleep(1 / _STILL_RATE_HZ)
            accel.append(self._chip.acceleration)
            gyro.append(self._chip.gyro)
        return (
            [[1000 * value / STANDARD_GRAVITY for value in axis] for axis in zip(*accel, strict=True)],
            [[math.degrees(value) for value in axis] for axis in zip(*gyro, strict=True)],
        )

    def _gravity(self) -> str:
        mean_g = [statistics.fmean(axis) / 1000 for axis in self._still[0]]
        seen = f"{math.hypot(*mean_g):.2f} g ({_listed(mean_g, 2)})"
        if abs(math.hypot(*mean_g) - 1) > _GRAVITY_TOLERANCE_G:
            raise StepFailed(
                f"Gravity reads {seen}, not 1 g. Keep the board still. If it is, an axis is faulty, "
                "or this is another part with the same ID and a different scale."
            )
        return seen

    def _noise(self) -> str:
        accel_mg, gyro_dps = ([statistics.pstdev(axis) for axis in axes] for axes in self._still)
        stuck = [
            f"{sensor} {axis}"
            for sensor, spreads in (("accelerometer", accel_mg), ("gyroscope", gyro_dps))
            for axis, spread in zip("xyz", spreads, strict=True)
            if spread == 0
        ]
        if stuck:
            raise StepFailed(f"Stuck axis: no change in {', '.join(stuck)}. Check VDD, or replace the chip.")
        seen = f"{_listed(accel_mg, 1)} mg and {_listed(gyro_dps, 2)} dps rms"
        if max(accel_mg) > _ACCEL_NOISE_LIMIT_MG or max(gyro_dps) > _GYRO_NOISE_LIMIT_DPS:
            raise StepFailed(f"Noise is {seen}. Lay the board on a still table, and check the supply.")
        return seen

    def _rate(self) -> str:
        start_imu(self._chip, self._table)
        fifo = self._chip.start_fifo()
        samples = 0
        ends_s = self._clock.monotonic() + _WATCH_S
        while self._clock.monotonic() < ends_s:
            self._clock.sleep(_FIFO_READ_S)
            with suppress(BusError):  # the bus step reports these
                samples += len(fifo.read().samples)
        measured_hz = fifo.measured_rate_hz if samples else 0.0
        rates = f"measured {measured_hz:.1f} Hz, nominal {fifo.nominal_rate_hz:g} Hz"
        if abs(measured_hz / fifo.nominal_rate_hz - 1) > _RATE_TOLERANCE:
            raise StepFailed(
                f"Wrong rate: {rates}. A good chip is within a few percent. "
                "Check the supply and the marking on the part."
            )
        return rates


def _listed(values: Sequence[float], decimals: int) -> str:
    return ", ".join(f"{value:.{decimals}f}" for value in values)
