"""From time stamps to an even rate, and from rows to evenly spaced samples.

Rounded, repeated or jittered stamps must give the same samples as exact ones, so rows that keep a steady
pace are taken as they are, and only the rest are interpolated. The rate and the size of the jitter come from
the first seconds alone, so that cutting a recording short changes neither.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ppgrig.errors import InputError
from ppgrig.recordings.readers import bursts, limits
from ppgrig.samples import FloatArray

_LEAD_IN_S = 30.0
_LEAD_IN_STAMPS = 8  # at least, for stamps as coarse as a minute
_JUDGED_STAMPS = 2000
_STRIDE_STAMPS = 64  # longer than a burst of samples that arrive together
_CLOCK_TOLERANCE = 2e-4  # a rate this close to a rounder one is that one: 0.04 bpm in 200
_PACE_TOLERANCE = 0.005  # a later stretch this far off the rate is interpolated
_PACE_BLOCK_S = 10.0
_WANDER_BLOCKS = 15

_Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Timebase:
    rate_hz: float
    slots: FloatArray  # where each row lies, in samples from the first; whole numbers at a steady pace
    notes: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return int(self.slots[-1]) + 1

    @cached_property
    def is_even(self) -> bool:
        """Whether each row is one sample."""
        return np.array_equal(self.slots, np.arange(self.count))

    @property
    def times_s(self) -> FloatArray:
        return self.slots / self.rate_hz

    def place(self, other_s: FloatArray, own_s: FloatArray) -> FloatArray:
        """Signal time of another stream's stamps, given this one's stamps on the same clock."""
        return np.asarray(other_s + np.interp(other_s, own_s, self.times_s - own_s))


def even_timebase(count: int, rate_hz: float) -> Timebase:
    limits.check_length(count, rate_hz)
    return Timebase(rate_hz, np.arange(count, dtype=np.float64))


def uneven_timebase(times_s: FloatArray, rate_hz: float) -> Timebase:
    slots = np.round(np.maximum.accumulate(times_s - times_s[0]) * rate_hz, 3)
    limits.check_length(slots[-1], rate_hz)
    return Timebase(
        rate_hz, slots, (f"The samples are unevenly spaced, and are interpolated to {rate_hz:g} Hz.",)
    )


def typical_step(times: FloatArray) -> float:
    """The time from one row to the next, in the stamps' unit, whatever the gaps, bursts and repeats."""
    rows = _stamped_rows(times)[:_JUDGED_STAMPS]
    return _period(rows, times[rows]) if rows.size > 1 else 0.0


def fit_timebase(times_s: FloatArray) -> Timebase:
    ends = bursts.burst_ends(times_s)
    if ends is None:
        return _fit_rows(times_s)
    by_bursts = fit_bursts(ends, times_s[ends])
    try:
        by_rows = _fit_rows(times_s)
    except InputError:
        return by_bursts
    # Packets of one size, and stamps that are merely coarse, say more than when a burst had arrived.
    is_whole = np.array_equal(by_rows.slots, np.rint(by_rows.slots))
    agree = (
        abs(by_rows.rate_hz / by_bursts.rate_hz - 1) < _PACE_TOLERANCE
        and abs(by_rows.count - by_bursts.count) <= 2
    )
    return by_rows if is_whole and agree else by_bursts


def fit_bursts(ends: _Indices, arrivals_s: FloatArray) -> Timebase:
    """From the last row of each burst and its stamp."""
    arrivals_s = arrivals_s - arrivals_s[0]
    gaps, _ = bursts.losses(ends, arrivals_s, bursts.rough_period_s(ends, arrivals_s))
    rate_hz, _ = _fit_rate(ends, arrivals_s, gaps)
    limits.check_rate(rate_hz)
    gaps, lengths_s = bursts.losses(ends, arrivals_s, 1 / rate_hz)
    steps = np.ones(ends[-1] + 1)
    steps[ends[gaps] + 1] += np.rint(lengths_s * rate_hz)
    limits.check_length(steps.sum(), rate_hz)
    note = "The stamps were given to whole bursts of samples, so they only set the rate and show losses."
    return Timebase(rate_hz, np.cumsum(steps) - 1, (note,))


def _fit_rows(times_s: FloatArray) -> Timebase:
    rows = _stamped_rows(times_s)
    if rows.size < 2:
        raise InputError("its time stamps hardly advance, so they give no rate. Give it with --rate HZ.")
    stamps_s = times_s[rows] - times_s[rows[0]]
    lead = max(int(np.searchsorted(rows, _LEAD_IN_S / max(typical_step(times_s), 1e-9))), _LEAD_IN_STAMPS)
    period_s = _period(rows[:lead], stamps_s[:lead])
    limits.check_rate(float(f"{1 / max(period_s, 1e-9):.3g}"))
    late_s = stamps_s - rows * period_s
    jitter_s = max(-float(np.diff(late_s[:lead]).min()), 0.0)
    gaps = _find_gaps(late_s, period_s, jitter_s)
    rate_hz, wander_s = _fit_rate(rows[:lead], stamps_s[:lead], gaps)
    if wander_s > max(period_s, jitter_s):
        step_s = float(np.median(np.diff(stamps_s[:lead]) / np.diff(rows[:lead])))
        return uneven_timebase(times_s, float(round(1 / (step_s if step_s > period_s / 2 else period_s))))
    steps = np.ones(times_s.size)
    missing = (stamps_s[gaps + 1] - stamps_s[gaps]) * rate_hz - (rows[gaps + 1] - rows[gaps])
    steps[rows[gaps + 1]] += np.rint(missing).clip(0)
    timebase = _follow_changes_of_pace(np.cumsum(steps) - 1, rows, stamps_s, rate_hz, jitter_s)
    limits.check_length(timebase.slots[-1], rate_hz)
    return timebase


def _stamped_rows(times: FloatArray) -> _Indices:
    """The rows where the stamp changes. With coarse stamps the very first is off, so it is not one."""
    steps = np.abs(np.diff(times))
    ranked = np.sort(steps[:_JUDGED_STAMPS])
    half_step = ranked[: ranked.size - ranked.size // 100].mean() / 2  # the top hundredth may be gaps
    # Samples that arrive in one packet are stamped a moment apart, which counts as a repeat.
    in_packets = ranked[ranked.size * 2 // 5] < half_step / 2
    changes = np.flatnonzero(steps > (half_step if in_packets else 0)) + 1
    return (
        np.concatenate(([0], changes)) if changes.size and (changes[0] == 1 or changes.size < 2) else changes
    )


def _period(rows: _Indices, stamps: FloatArray) -> float:
    stride = min(_STRIDE_STAMPS, max(rows.size // 4, 1))
    overall = float(np.median((stamps[stride:] - stamps[:-stride]) / (rows[stride:] - rows[:-stride])))
    steps = np.diff(stamps) / np.diff(rows)
    usual = np.median(steps)
    regular = np.abs(steps - usual) < 0.45 * usual
    # Among regular steps, a few long ones are lost rows, which must not count towards the period.
    if usual > overall / 2 and regular.mean() > 0.9 and np.mean(steps < 0.55 * usual) < 0.001:
        return float(np.diff(stamps)[regular].sum() / np.diff(rows)[regular].sum())
    return overall


def _find_gaps(late_s: FloatArray, period_s: float, jitter_s: float) -> _Indices:
    """The stamps that rows are missing after. Rows that were only held up catch up again."""
    threshold_s = max(period_s / 2, 2 * jitter_s)
    suspects = np.flatnonzero(np.diff(late_s) > threshold_s)
    lasting_s = np.full(suspects.size, np.inf)
    for ahead in range(1, _STRIDE_STAMPS):
        lasting_s = np.minimum(lasting_s, late_s[np.minimum(suspects + ahead, late_s.size - 1)])
    # A held-up burst at the very end has had no time to catch up.
    unfinished = (suspects > late_s.size - _STRIDE_STAMPS) & (jitter_s > period_s / 2)
    return np.asarray(suspects[(lasting_s - late_s[suspects] > threshold_s) & ~unfinished])


def _fit_rate(rows: _Indices, stamps_s: FloatArray, gaps: _Indices) -> tuple[float, float]:
    """The roundest rate that fits the stamps between the gaps, and how far they wander from it."""
    stretch = np.searchsorted(gaps, np.arange(rows.size))
    sizes = np.bincount(stretch)
    x, y = (v - (np.bincount(stretch, v) / sizes)[stretch] for v in (rows.astype(np.float64), stamps_s))
    if x @ y <= 0:
        raise InputError("its time stamps are too irregular to give a rate. Remove them and give --rate HZ.")
    period_s = float(x @ y / (x @ x))
    residual_s = y - period_s * x
    uncertainty = float(residual_s.std() / np.sqrt(x @ x)) / period_s
    tolerance = max(4 * uncertainty, _CLOCK_TOLERANCE)
    rounded = (round(1 / period_s, digits) for digits in range(5))
    rate_hz = next((rate for rate in rounded if abs(rate * period_s - 1) <= tolerance), 1 / period_s)
    blocks = np.array_split(residual_s, min(_WANDER_BLOCKS, rows.size))
    return rate_hz, float(np.ptp([block.mean() for block in blocks]))


def _follow_changes_of_pace(
    slots: FloatArray, rows: _Indices, stamps_s: FloatArray, rate_hz: float, jitter_s: float
) -> Timebase:
    """Goes by the stamps from the first block where the rows stop keeping to the rate."""
    block = max(round(_PACE_BLOCK_S * rate_hz * rows.size / slots.size), 1)
    late_s = stamps_s - slots[rows] / rate_hz
    block_late_s = late_s[: late_s.size // block * block].reshape(-1, block).mean(axis=1)
    allowed_s = _PACE_TOLERANCE * _PACE_BLOCK_S + 1 / rate_hz + jitter_s
    changes = np.flatnonzero(np.abs(np.diff(block_late_s)) > allowed_s)
    if not changes.size:
        return Timebase(rate_hz, slots)
    first = int(changes[0]) * block
    start = rows[first]
    later_s = np.interp(np.arange(start, slots.size), rows[first:], np.maximum.accumulate(stamps_s[first:]))
    slots[start:] = slots[start] + np.round((later_s - later_s[0]) * rate_hz, 3)
    note = f"From {slots[start] / rate_hz:.0f} s the samples are unevenly spaced, and are interpolated."
    return Timebase(rate_hz, slots, (note,))
