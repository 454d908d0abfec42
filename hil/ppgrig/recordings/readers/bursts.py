"""Stamps that a host gave to whole bursts of samples as they arrived.

Such a stamp says only that the burst's last sample had been taken by then. Samples are lost only where every
later burst stays late, since a burst that was merely held up is followed by ones that are on time.
"""

import numpy as np
from numpy.typing import NDArray

from ppgrig.samples import FloatArray

_FEWEST_BURSTS = 6
_LEAST_SHARE_IN_BURSTS = 0.2
_LONGEST_DELIVERY_S = 0.5  # rows that take longer to come are a spell of recording between pauses
_CATCH_UP_S = 5.0
_CATCH_UP_BURSTS = 8
_SURE_GAP_S = 2.0
_LEAST_PAUSE_STEPS = 5

_Indices = NDArray[np.intp]


def burst_ends(times_s: FloatArray) -> _Indices | None:
    """The last row of each burst, or None if the rows are stamped one by one."""
    steps_s = np.diff(times_s)
    pauses_s = np.sort(steps_s)[: steps_s.size - _FEWEST_BURSTS // 2]  # the longest may be true gaps
    if pauses_s.size < _FEWEST_BURSTS:
        return None
    within = steps_s <= pauses_s.mean() / 3
    ends = np.append(np.flatnonzero(~within), steps_s.size)
    if within.mean() < _LEAST_SHARE_IN_BURSTS or ends.size < _FEWEST_BURSTS:
        return None
    deliveries_s = times_s[ends[1:]] - times_s[ends[:-1] + 1]
    return ends if np.median(deliveries_s) < _LONGEST_DELIVERY_S else None


def rough_period_s(ends: _Indices, arrivals_s: FloatArray) -> float:
    stride = min(_window(arrivals_s), max(ends.size // 4, 1))
    return float(np.median((arrivals_s[stride:] - arrivals_s[:-stride]) / (ends[stride:] - ends[:-stride])))


def _window(arrivals_s: FloatArray) -> int:
    return min(max(round(_CATCH_UP_S / np.median(np.diff(arrivals_s))), _CATCH_UP_BURSTS), 500)


def losses(ends: _Indices, arrivals_s: FloatArray, period_s: float) -> tuple[_Indices, FloatArray]:
    """The bursts that samples are missing after, and for how long."""
    late_s = arrivals_s - ends * period_s
    window = _window(arrivals_s)
    rises_s = np.diff(late_s)
    threshold_s = max(1.5 * period_s, 2 * float(np.quantile(np.abs(rises_s), 0.75)))
    found, lengths_s = [-1], []
    for burst in np.flatnonzero(rises_s > threshold_s):
        before = late_s[max(burst + 1 - window, found[-1] + 1) : burst + 1]
        after = late_s[burst + 1 : burst + 1 + window]
        lasting_s = after.min() - before.min()
        # Near the end, a burst that was held up has had no time to be caught up with.
        if lasting_s > threshold_s and (after.size >= _CATCH_UP_BURSTS or lasting_s > _SURE_GAP_S):
            found.append(int(burst))
            lengths_s.append(lasting_s)
    return np.array(found[1:], dtype=np.intp), np.array(lengths_s)


def spread(times_s: FloatArray) -> FloatArray:
    """A stamp for each row: the rows of a burst lead up to its arrival."""
    ends = burst_ends(times_s)
    if ends is None:
        return times_s
    period_s = rough_period_s(ends, times_s[ends])
    rows = np.arange(times_s.size)
    own_end = ends[np.searchsorted(ends, rows)]
    stamps_s = times_s[own_end] - (own_end - rows) * period_s
    return np.minimum.accumulate(stamps_s[::-1])[::-1]  # no row was taken after one that follows it


def seamless_ends(times_s: FloatArray, ppg: FloatArray) -> _Indices | None:
    """The rows before each pause, if the PPG goes on from there as if no time had passed.

    By its stamps alone, a burst that comes down a slow line looks like a spell of fast sampling.
    """
    steps_s = np.diff(times_s)
    usual_s = float(np.median(steps_s))
    ends = np.flatnonzero(steps_s > _LEAST_PAUSE_STEPS * usual_s)
    if usual_s <= 0 or ends.size < 2 * _FEWEST_BURSTS or not np.isfinite(ppg).all():
        return None
    lag = round(float(np.median(steps_s[ends])) / usual_s)
    if lag >= ppg.size // 2:
        return None
    changes = np.abs(np.diff(ppg))
    across, if_lost = np.quantile(changes[ends], 0.75), np.quantile(np.abs(ppg[lag:] - ppg[:-lag]), 0.75)
    is_seamless = across < 2 * np.quantile(changes, 0.75) and 3 * across < if_lost
    return np.append(ends, steps_s.size) if is_seamless else None
