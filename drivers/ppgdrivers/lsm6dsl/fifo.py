"""The LSM6DSL's FIFO. Its words carry no tag, so only their position in a repeating pattern names them."""

import math
import struct
from dataclasses import dataclass
from typing import Literal

from ppgdrivers.errors import BusError, ChipError, SettingError
from ppgdrivers.lsm6dsl import register_map as reg
from ppgdrivers.lsm6dsl.register_map import Register, Vector
from ppgdrivers.lsm6dsl.settings import ImuSettings
from ppgdrivers.lsm6dsl.timer import Timer
from ppgdrivers.rate import RateEstimator
from ppgdrivers.registers import Registers

_DataSet = Literal["gyro", "accel", "timestamp"]

_DECIMATIONS = {0: 0, 1: 1, 2: 2, 3: 3, 4: 4, 8: 5, 16: 6, 32: 7}
_MODES = {"continuous": 6, "stop_when_full": 1}
_BYPASS = 0
_SET_WORDS = 3
_SET_BYTES = 6
_OVER_RUN = 0x4000
_EMPTY = 0x1000
_UNREAD_WORDS = 0x07FF
_POSITION = 0x03FF
_OVERDUE_PATTERNS = 3


@dataclass(frozen=True)
class FifoSettings:
    rate_hz: float | None = None  # None is the rate of the slowest sensor stored
    accel_decimation: int = 1  # 0 leaves it out, as does the sensor being off
    gyro_decimation: int = 1
    timestamps: bool = False
    mode: str = "continuous"
    threshold_words: int = 0  # for Interrupt.FIFO_THRESHOLD


@dataclass(frozen=True, slots=True)
class ImuSample:
    t_s: float  # on the host's monotonic clock
    acceleration: Vector | None  # m/s²; None where decimation leaves it out
    gyro: Vector | None  # rad/s
    timestamp_s: float | None  # on the chip's own clock


@dataclass(frozen=True)
class FifoBatch:
    samples: list[ImuSample]
    lost_before: int = 0  # samples missing since the previous batch, worked out from the time
    overrun: bool = False


@dataclass(frozen=True)
class _Status:
    words: int
    position: int
    overrun: bool
    t_s: float


class Fifo:
    """Made by LSM6DSL.start_fifo()."""

    def __init__(self, registers: Registers, imu: ImuSettings, settings: FifoSettings, tick_s: float) -> None:
        self._registers = registers
        self._imu = imu
        self._tick_s = tick_s
        self._timer: Timer | None = None
        self._retired_because: str | None = None
        self._stops_when_full = settings.mode == "stop_when_full"
        accel = settings.accel_decimation if imu.accel_rate_hz else 0
        gyro = settings.gyro_decimation if imu.gyro_rate_hz else 0
        self.nominal_rate_hz = self._choose_rate_hz(settings.rate_hz, bool(accel), bool(gyro))
        timestamp = min(filter(None, (accel, gyro))) if settings.timestamps else 0
        self._configure(settings, accel, gyro, timestamp)
        self._pattern = _pattern({"gyro": gyro, "accel": accel, "timestamp": timestamp})
        self._pattern_words = _SET_WORDS * sum(map(len, self._pattern))
        self._pattern_samples = sum(map(bool, self._pattern))
        self._patterns = RateEstimator(self.nominal_rate_hz / len(self._pattern))
        self._next_pattern = 0
        self._latest_s = -math.inf
        self.lost_samples = 0
        self.overruns = 0
        self._restart()
        self._had_data_s = registers.clock.monotonic()
        self._patterns.observe(0, self._had_data_s)
        self._count_is_sure = True

    @property
    def measured_rate_hz(self) -> float:
        """The chip's true rate by the host's clock. It starts at nominal and settles within seconds."""
        return self._patterns.rate_hz * len(self._pattern)

    def stop(self) -> None:
        if self._retired_because is None:  # or it would stop its successor
            self._registers.write(Register.FIFO_CTRL5, _BYPASS)

    def read(self) -> FifoBatch:
        """The whole patterns waiting now. After a BusError, the next call realigns and reports the gap."""
        if self._retired_because is not None:
            raise ChipError(
                f"{self._registers.name}: this Fifo is out of date, since {self._retired_because}. "
                "Read the one from the latest start_fifo()."
            )
        status = self._read_status()
        if status.words:
            self._had_data_s = status.t_s
        elif (status.t_s - self._had_data_s) * self._patterns.rate_hz > _OVERDUE_PATTERNS:
            self._registers.require_kept(reg.BLOCK_DATA_UPDATE)
        skipped_words = -status.position % self._pattern_words
        waiting = (status.words - skipped_words) / self._pattern_words
        self.overruns += status.overrun
        if waiting < 1:
            return FifoBatch([], overrun=status.overrun)
        first = self._number_oldest_pattern(status, waiting)
        try:
            data = self._drain(skipped_words + int(waiting) * self._pattern_words)[2 * skipped_words :]
            stopped = status.overrun and self._stops_when_full
            # A nearly full FIFO can overwrite words between the status and the data.
            slipped = not stopped and status.words > reg.FIFO_WORDS // 2 and self._read_status().position != 0
        except BusError:
            self._count_is_sure = False
            raise
        if slipped:
            self.overruns += not status.overrun
            self._restart()
            return FifoBatch([], overrun=True)
        lost = (first - self._next_pattern) * self._pattern_samples
        self.lost_samples += lost
        self._next_pattern = first + int(waiting)
        samples = self._decode(data, first)
        if stopped:
            self._restart()
        return FifoBatch(samples, lost, status.overrun)

    def _retire(self, cause: str) -> None:
        """For the chip's driver, when this object's ranges and pattern have ceased to be the chip's."""
        self._retired_because = cause

    def _follow(self, timer: Timer) -> None:
        """For the chip's driver, whenever it has a new timer."""
        if self._tick_s and self._tick_s != timer.tick_s:
            self._retire("the timer's tick was changed")
        self._timer = timer

    def _choose_rate_hz(self, asked_hz: float | None, has_accel: bool, has_gyro: bool) -> float:
        stored = ((has_accel, self._imu.accel_rate_hz), (has_gyro, self._imu.gyro_rate_hz))
        highest_hz = min((rate_hz for is_stored, rate_hz in stored if is_stored), default=0)
        allowed = {rate_hz: code for rate_hz, code in reg.RATES_HZ.items() if 0 < rate_hz <= highest_hz}
        if not allowed:
            raise SettingError(
                f"{self._registers.name}: the FIFO needs a sensor at 12.5 Hz or more with decimation above 0."
            )
        rate_hz = highest_hz if asked_hz is None else asked_hz
        self._registers.code("the FIFO's rate_hz, at these sensor rates,", rate_hz, allowed)
        return rate_hz

    def _configure(self, settings: FifoSettings, accel: int, gyro: int, timestamp: int) -> None:
        code = self._registers.code
        if not 0 <= settings.threshold_words < reg.FIFO_WORDS:
            raise SettingError(
                f"{self._registers.name}: threshold_words cannot be {settings.threshold_words}. "
                f"Choose from 0 to {reg.FIFO_WORDS - 1}."
            )
        self._running_control = reg.FIFO_RATE.encode(reg.RATES_HZ[self.nominal_rate_hz]) | code(
            "mode", settings.mode, _MODES
        )
        threshold_high, threshold_low = divmod(settings.threshold_words, 256)
        controls = (
            threshold_low,
            reg.FIFO_THRESHOLD_HIGH.encode(threshold_high) | reg.FIFO_TIMESTAMPS.encode(settings.timestamps),
            reg.FIFO_ACCEL_DECIMATION.encode(code("accel_decimation", accel, _DECIMATIONS))
            | reg.FIFO_GYRO_DECIMATION.encode(code("gyro_decimation", gyro, _DECIMATIONS)),
            reg.FIFO_SET4_DECIMATION.encode(_DECIMATIONS[timestamp]),
        )
        self.stop()
        self._registers.write_checked(Register.FIFO_CTRL1, *controls)

    def _restart(self) -> None:
        """Bypass mode empties the FIFO at once, where reading it empty might never end."""
        self._count_is_sure = False
        self._first_is_unsettled = True
        self.stop()
        self._registers.write_checked(Register.FIFO_CTRL5, self._running_control)

    def _read_status(self) -> _Status:
        began_s = self._registers.clock.monotonic()
        level, position = struct.unpack("<HH", self._registers.read(Register.FIFO_STATUS1, 4))
        t_s = (began_s + self._registers.clock.monotonic()) / 2
        overrun = bool(level & _OVER_RUN) and not level & _EMPTY
        # The 11-bit count reads 0 when all 2048 words are in use.
        words = level & _UNREAD_WORDS or (reg.FIFO_WORDS if overrun else 0)
        return _Status(words, position & _POSITION, overrun, t_s)

    def _number_oldest_pattern(self, status: _Status, waiting: float) -> int:
        """How many patterns the chip made before the oldest whole one that it holds."""
        first = self._next_pattern
        if status.overrun and self._stops_when_full:
            return first  # it kept the oldest, so the gap comes after this batch
        if status.overrun or status.position or not self._count_is_sure:
            first = max(first + bool(status.position), round(self._patterns.count_at(status.t_s) - waiting))
            self._patterns.break_count()
        self._patterns.observe(first + waiting, status.t_s)
        self._count_is_sure = True
        return first

    def _drain(self, words: int) -> bytes:
        longest = self._registers.max_read_bytes // _SET_BYTES * _SET_BYTES
        return b"".join(
            self._registers.read(Register.FIFO_DATA_OUT_L, min(longest, 2 * words - done), repeatable=False)
            for done in range(0, 2 * words, longest)
        )

    def _decode(self, data: bytes, first_pattern: int) -> list[ImuSample]:
        ticks = len(self._pattern)
        sets = (data[start : start + _SET_BYTES] for start in range(0, len(data), _SET_BYTES))
        samples = []
        for tick in range(first_pattern * ticks, self._next_pattern * ticks):
            if names := self._pattern[tick % ticks]:
                samples.append(self._sample(tick, {name: next(sets) for name in names}))
        if self._first_is_unsettled:
            self._first_is_unsettled = False
            del samples[0]
        return samples

    def _sample(self, tick: int, sets: dict[_DataSet, bytes]) -> ImuSample:
        # On average a count is seen half a tick after it is reached.
        t_s = self._patterns.time_at((tick + 0.5) / len(self._pattern))
        # A better estimate of the rate must not turn time back.
        self._latest_s = max(t_s, self._latest_s + 0.5 / self.nominal_rate_hz)
        accel, gyro, stamp = sets.get("accel"), sets.get("gyro"), sets.get("timestamp")
        return ImuSample(
            self._latest_s,
            reg.acceleration(accel, self._imu.accel_range_g) if accel else None,
            reg.angular_rate(gyro, self._imu.gyro_range_dps) if gyro else None,
            self._stamp_s(stamp[1] << 16 | stamp[0] << 8 | stamp[3], t_s) if stamp else None,
        )

    def _stamp_s(self, count: int, t_s: float) -> float:
        return self._timer.stamp_s(count, t_s) if self._timer else count * self._tick_s


def _pattern(decimations: dict[_DataSet, int]) -> list[list[_DataSet]]:
    """The data sets stored at each tick of the FIFO's clock, until they repeat."""
    stored = {name: decimation for name, decimation in decimations.items() if decimation}
    ticks = range(math.lcm(*stored.values()))
    return [[name for name, decimation in stored.items() if tick % decimation == 0] for tick in ticks]
