"""Both chips as one stream. The IMU has no 32 or 64 Hz rate, so acceleration is put on the PPG's clock."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ppgdrivers.bh1790glc import BH1790GLC, PpgSample
from ppgdrivers.errors import BusError, ChipError, SettingError
from ppgdrivers.lsm6dsl.chip import LSM6DSL
from ppgdrivers.lsm6dsl.fifo import FifoSettings
from ppgdrivers.lsm6dsl.register_map import Vector
from ppgdrivers.resampler import Resampler

_FIFO_READS_HZ = 16  # often enough that each read fits between two PPG deadlines on a 100 kHz bus
_FASTEST_FIFO_HZ = 208
_IMU_SILENCE_S = 1.0


@dataclass(frozen=True, slots=True)
class WristSample(PpgSample):
    acceleration: Vector  # m/s²
    gyro: Vector | None = None  # rad/s, from a stream that was asked for it


class CombinedStream(Iterator[WristSample]):
    """Endless samples from two started chips, each within about 0.1 s of its measurement.

    `ppg` and `fifo` hold each chip's measured rate and losses. Acceleration is interpolated across a loss.
    With `gyro`, the samples also have the gyroscope, which must run as fast as the accelerometer.
    """

    def __init__(self, ppg: BH1790GLC, imu: LSM6DSL, *, gyro: bool = False) -> None:
        if not imu.settings.accel_rate_hz:
            raise SettingError("LSM6DSL: the accelerometer is off. Give start() an accel_rate_hz above 0.")
        fifo_hz = min(imu.settings.accel_rate_hz, _FASTEST_FIFO_HZ)
        if gyro and imu.settings.gyro_rate_hz < fifo_hz:
            raise SettingError(f"LSM6DSL: gyro=True needs a gyro_rate_hz of at least {fifo_hz:g} in start().")
        self._rate_hz = ppg.settings.rate_hz
        self.fifo = imu.start_fifo(FifoSettings(fifo_hz, gyro_decimation=int(gyro)))
        self.ppg = ppg.stream()
        self._motion = Resampler(fifo_hz, self._rate_hz)
        self._waiting: deque[PpgSample] = deque()
        self._fifo_error: BusError | None = None

    def __next__(self) -> WristSample:
        while not (self._waiting and self._motion.covers(self._waiting[0].t_s)):
            if len(self._waiting) > _IMU_SILENCE_S * self._rate_hz:
                raise self._fifo_error or ChipError(
                    f"LSM6DSL: the FIFO has stayed empty for {_IMU_SILENCE_S:g} s. "
                    "A dip in the supply may have reset the chip: check its power wires."
                )
            self._waiting.append(next(self.ppg))
            if self.ppg.samples % (self._rate_hz // _FIFO_READS_HZ) == 0:
                self._read_fifo()
        sample = self._waiting.popleft()
        x, y, z, *turning = self._motion.take(sample.t_s)
        gyro = (turning[0], turning[1], turning[2]) if turning else None
        return WristSample(sample.led_on, sample.led_off, sample.t_s, sample.missed_before, (x, y, z), gyro)

    def _read_fifo(self) -> None:
        try:
            batch = self.fifo.read()
        except BusError as error:
            # The next read realigns and counts the loss, so only a lasting failure ends the stream.
            self._fifo_error = error
            return
        self._fifo_error = None
        # A PPG sample is stamped at the start of its measurement, and shows the wrist at the middle.
        zero_s = self.ppg.started_s + self.ppg.measurement_s / 2
        for sample in batch.samples:
            if sample.acceleration:
                self._motion.add(sample.t_s - zero_s, sample.acceleration + (sample.gyro or ()))
