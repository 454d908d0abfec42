"""What a device did with the sensors. firmware/stand_in/tally.c keeps the same counts on a stand-in."""

from dataclasses import dataclass, field, replace
from enum import IntEnum

from ppgrig.sensor_faults import Chips

KEPT_REJECTIONS = 4


class Refusal(IntEnum):
    READ_ONLY = 1
    PROHIBITED_CODE = 2
    NOT_READY = 3
    FIFO_TOO_FAST = 4


@dataclass(frozen=True)
class Rejection:
    chip: Chips
    register: int
    value: int
    reason: Refusal


@dataclass
class Tally:
    """The numbers are in the order in which a stand-in sends them."""

    ppg_span_us: int = 0
    ppg_lateness_us: int = 0  # summed over the intervals in which no sample was missed
    ppg_lateness_squared_us2: int = 0
    accel_span_us: int = 0
    ppg_intervals: int = 0
    ppg_whole_intervals: int = 0
    ppg_missed: int = 0
    ppg_repeated: int = 0
    accel_intervals: int = 0
    accel_missed: int = 0
    accel_repeated: int = 0
    fifo_lost_words: int = 0
    rejected_writes: int = 0
    rejections: list[Rejection] = field(default_factory=list)
    ppg_settings: bytes = bytes(2)  # MEAS_CONTROL1 and 2, when data was last read
    imu_settings: bytes = bytes(3)  # CTRL1_XL, CTRL2_G and FIFO_CTRL5, likewise


class Tallier:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.counts = Tally()
        self._ppg_read_us: int | None = None  # None before the first of a series
        self._accel_read_us: int | None = None
        self._ppg_period_us = 1

    def total(self, now_s: float) -> Tally:
        """With the samples missed since the last read, which no later read has counted."""
        overdue = 0 if self._ppg_read_us is None else self._missed_in(int(now_s * 1e6) - self._ppg_read_us)
        return replace(self.counts, ppg_missed=self.counts.ppg_missed + overdue)

    def reject(self, chip: Chips, register: int, value: int, reason: Refusal) -> None:
        self.counts.rejected_writes += 1
        kept = self.counts.rejections
        is_known = any((each.chip, each.register, each.reason) == (chip, register, reason) for each in kept)
        if not is_known and len(kept) < KEPT_REJECTIONS:
            kept.append(Rejection(chip, register, value, reason))

    def ppg_sample(self, now_s: float, period_us: int) -> None:
        counts, now_us = self.counts, int(now_s * 1e6)
        self._ppg_period_us = period_us
        if self._ppg_read_us is not None:
            interval_us = now_us - self._ppg_read_us
            counts.ppg_intervals += 1
            counts.ppg_span_us += interval_us
            if 2 * interval_us >= 3 * period_us:
                counts.ppg_missed += self._missed_in(interval_us)
            else:
                counts.ppg_whole_intervals += 1
                counts.ppg_lateness_us += interval_us - period_us
                counts.ppg_lateness_squared_us2 += (interval_us - period_us) ** 2
        self._ppg_read_us = now_us

    def ppg_stopped(self) -> None:
        """The device stopped the chip, so the samples that follow are not missed."""
        self._ppg_read_us = None

    def accel_read(self, now_s: float, fresh_samples: int) -> None:
        counts, now_us = self.counts, int(now_s * 1e6)
        if not fresh_samples:
            counts.accel_repeated += self._accel_read_us is not None
            return
        if self._accel_read_us is not None:
            counts.accel_intervals += 1
            counts.accel_span_us += now_us - self._accel_read_us
            counts.accel_missed += fresh_samples - 1
        self._accel_read_us = now_us

    def accel_stopped(self) -> None:
        self._accel_read_us = None

    def _missed_in(self, interval_us: int) -> int:
        return max((interval_us + self._ppg_period_us // 2) // self._ppg_period_us - 1, 0)
