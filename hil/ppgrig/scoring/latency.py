"""How long readings take to come, to be right, and to be right again. All in signal time."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ppgrig.recordings.recording import WINDOW_S, Recording, window_starts_s
from ppgrig.results import Latency, Starts
from ppgrig.samples import FloatArray, Reading
from ppgrig.scoring.accuracy import ACCURATE_BPM

# A reading that crosses the right value on its way to a wrong one has not settled.
STAYS_ACCURATE_S = 6.0


def latency_figures(readings: Sequence[Reading], recording: Recording) -> Latency:
    t_s = np.array([reading.t_s for reading in readings], dtype=np.float64)
    bpm = np.array([reading.bpm for reading in readings], dtype=np.float64)
    accurate = np.abs(bpm - _reference_at(t_s, recording)) <= ACCURATE_BPM
    intervals_s = np.diff(t_s)
    disturbances = (*recording.motion, *recording.off_wrist)
    # Each wait ends where the next disturbance begins.
    upsets_s = [*recording.rate_steps_s, *(span.start_s for span in disturbances), math.inf]
    calm_again_s = {
        span.end_s
        for span in disturbances
        if not any(other.start_s <= span.end_s < other.end_s for other in disturbances)
    }
    return Latency(
        first_hr_s=first_reading_s(readings),
        first_accurate_s=float(t_s[accurate][0]) if accurate.any() else None,
        settling_s=_longest_wait_s(recording.rate_steps_s, upsets_s, t_s, accurate, recording.duration_s),
        recovery_s=_longest_wait_s(calm_again_s, upsets_s, t_s, accurate, recording.duration_s),
        reading_interval_s=round(float(np.mean(intervals_s)), 6) if intervals_s.size else None,
        reading_jitter_s=round(float(np.std(intervals_s)), 6) if intervals_s.size else None,
    )


def first_reading_s(readings: Iterable[Reading]) -> float | None:
    return next((reading.t_s for reading in readings if reading.bpm is not None), None)


def summarise_starts(first_hr_s: Sequence[float | None]) -> Starts:
    waits_s = np.array([math.inf if wait_s is None else wait_s for wait_s in first_hr_s])
    mean_s, median_s, p95_s = (
        float(value) if math.isfinite(value) else None
        for value in (waits_s.mean(), np.median(waits_s), np.percentile(waits_s, 95, method="inverted_cdf"))
    )
    return Starts(first_hr_s=list(first_hr_s), mean_s=mean_s, median_s=median_s, p95_s=p95_s)


def _reference_at(t_s: FloatArray, recording: Recording) -> FloatArray:
    """The reference of the window that ends nearest each time, but never one that straddles a step."""
    end_s = window_starts_s(recording.duration_s) + WINDOW_S
    if recording.reference_bpm is None or not min(end_s.size, recording.reference_bpm.size):
        return np.full(t_s.size, np.nan)
    end_s = end_s[: recording.reference_bpm.size]
    asked_s = t_s.copy()
    for step_s in recording.rate_steps_s:
        # Otherwise the old rate would count as right for the first seconds after the step.
        asked_s[(t_s > step_s) & (t_s < step_s + WINDOW_S)] = step_s + WINDOW_S
    nearest: NDArray[np.int_] = np.rint(np.interp(asked_s, end_s, np.arange(end_s.size))).astype(int)
    return recording.reference_bpm.take(nearest)


def _longest_wait_s(
    events_s: Iterable[float],
    upsets_s: Sequence[float],
    t_s: FloatArray,
    accurate: NDArray[np.bool_],
    duration_s: float,
) -> float | None:
    """The longest time from an event to lasting accuracy; None with no event, or if one never gets there."""
    waits_s = []
    for event_s in events_s:
        until_s = min(duration_s, *(upset_s for upset_s in upsets_s if upset_s > event_s))
        if until_s - event_s < WINDOW_S:
            continue  # too short to tell
        after = (t_s > event_s) & (t_s <= until_s)
        wrong_s = np.append(t_s[after & ~accurate], math.inf)
        right_s = t_s[after & accurate]
        lasting_s = right_s[wrong_s[np.searchsorted(wrong_s, right_s)] > right_s + STAYS_ACCURATE_S]
        if not lasting_s.size:
            return None
        waits_s.append(round(float(lasting_s[0] - event_s), 6))
    return max(waits_s, default=None)
