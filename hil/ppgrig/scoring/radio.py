"""How steadily notifications come, and how soon again after the device was out of range."""

from collections.abc import Sequence

import numpy as np

from ppgrig.radio_faults import RadioFault
from ppgrig.recordings.recording import Span
from ppgrig.results import Radio


def notification_figures(
    t_s: Sequence[float], unheard: Sequence[Span], faults: Sequence[RadioFault], duration_s: float
) -> Radio:
    """All times are signal times. The `unheard` spans do not overlap, and do not count as silence."""
    times_s = np.array([each for each in t_s if each <= duration_s])
    if not times_s.size:
        return Radio()
    # A device that falls silent for good has a gap that no notification ends.
    ends_s = np.append(times_s[1:], duration_s)
    excused_s = np.zeros_like(times_s)
    for span in unheard:
        excused_s += (np.minimum(ends_s, span.end_s) - np.maximum(times_s, span.start_s)).clip(0)
    intervals_s = np.diff(times_s)[excused_s[:-1] == 0]
    return Radio(
        first_notification_s=float(times_s[0]),
        notification_interval_s=round(float(intervals_s.mean()), 6) if intervals_s.size else None,
        notification_gap_s=round(float((ends_s - times_s - excused_s).max()), 6),
        reconnection_s=_longest_return_s(times_s.tolist(), faults),
    )


def _longest_return_s(t_s: Sequence[float], faults: Sequence[RadioFault]) -> float | None:
    """None if the device was never out of range, or if once it was not heard again."""
    away = [fault for fault in faults if fault.is_out_of_range]
    back_s = [each.end_s for each in away if not any(one.start_s <= each.end_s < one.end_s for one in away)]
    if not back_s or max(back_s) > t_s[-1]:
        return None
    return round(max(min(t for t in t_s if t >= since_s) - since_s for since_s in back_s), 6)
