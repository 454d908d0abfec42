"""The spans of signal in which a run's readings depart from the baseline's, or from the reference."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from ppgrig.details import Departure
from ppgrig.recordings.recording import HOP_S, WINDOW_S
from ppgrig.results import RunResult
from ppgrig.samples import FloatArray
from ppgrig.scoring.accuracy import ACCURATE_BPM, DEFAULT_HOLD_S

_MOST_SPANS = 5
_BRIDGED_S = 4  # a shorter return to normal does not end a span
_LEAST_DIFFERENCE_BPM = 0.1
_SILENCE_BPM = 10.0  # a missing reading, or one with no pulse to read, ranks like an error of this size
_LEAST_ACTIVITY_SHARE = 0.2
_OF_VALID_READINGS = {"mae_valid_bpm", "wrong_readings", "false_readings"}


def departures(run: RunResult, before: RunResult | None, failed: Collection[str]) -> list[Departure]:
    """The worst first. Where the baseline was no better, or there is none, they are from the reference."""
    t_s = np.arange(1.0, run.duration_s + 1e-6)
    bpm, reference_bpm = _held(run, t_s), _reference(run, t_s)
    # A silence is not what failed a figure that is taken over valid readings alone.
    silence_bpm = 0.0 if set(failed) <= _OF_VALID_READINGS else _SILENCE_BPM
    error_bpm = _error(run, t_s, silence_bpm)
    if before is not None and before.readings:
        baseline_bpm = _held(before, t_s)
        harm_bpm = error_bpm - _error(before, t_s, silence_bpm)
        if _heard_the_same_signal(run, before):
            # With nothing to say which is right, any difference counts.
            unknown = np.isnan(reference_bpm) & np.isfinite(bpm - baseline_bpm)
            harm_bpm = np.where(unknown, np.abs(bpm - baseline_bpm), harm_bpm)
        if found := _worst(run, t_s, harm_bpm, bpm, reference_bpm, baseline_bpm):
            return found
    return _worst(run, t_s, np.where(t_s < WINDOW_S, 0, error_bpm), bpm, reference_bpm, None)


def _heard_the_same_signal(run: RunResult, before: RunResult) -> bool:
    return run.feed == "link" or "measured" not in (run.resources.source, before.resources.source)


def _held(run: RunResult, t_s: FloatArray) -> FloatArray:
    """NaN where the latest reading is invalid or stale."""
    made_s = np.array([-np.inf, *(reading.t_s for reading in run.readings)])
    bpm = np.array([None, *(reading.bpm for reading in run.readings)], dtype=np.float64)
    latest = np.searchsorted(made_s, t_s + 1e-6) - 1
    hold_s = max(DEFAULT_HOLD_S, 1.5 * (run.latency.reading_interval_s or 0))
    return np.where(t_s - made_s[latest] <= hold_s, bpm[latest], np.nan)


def _reference(run: RunResult, t_s: FloatArray) -> FloatArray:
    by_window = np.array(run.signal.reference_bpm or [None], dtype=np.float64)
    windows: NDArray[np.intp] = ((t_s - WINDOW_S) // HOP_S).astype(np.intp)
    return by_window.take(windows, mode="clip")


def _error(run: RunResult, t_s: FloatArray, silence_bpm: float) -> FloatArray:
    bpm = _held(run, t_s)
    error_bpm = np.where(np.isnan(bpm), silence_bpm, np.nan_to_num(np.abs(bpm - _reference(run, t_s))))
    for span in run.signal.gaps:
        error_bpm[(t_s > span.start_s) & (t_s <= span.end_s)] = 0
    for span in run.signal.off_wrist:
        off = (t_s > span.start_s) & (t_s <= span.end_s)
        error_bpm[off] = _SILENCE_BPM * (np.isfinite(bpm) & (t_s >= span.start_s + WINDOW_S))[off]
    return error_bpm


def _worst(
    run: RunResult,
    t_s: FloatArray,
    harm_bpm: FloatArray,
    bpm: FloatArray,
    reference_bpm: FloatArray,
    baseline_bpm: FloatArray | None,
) -> list[Departure]:
    # A small error that lasts can fail a limit too, so the threshold comes down to what there is.
    total = np.cumsum(ranked := np.sort(np.clip(harm_bpm, 0, None)))
    typical_bpm = ranked[np.searchsorted(total, total[-1] / 2)] if ranked.size else 0
    threshold_bpm = np.clip(typical_bpm / 2, _LEAST_DIFFERENCE_BPM, ACCURATE_BPM)
    # A reading answers for the signal since the one before it.
    lag_s = np.clip(round(run.latency.reading_interval_s or 1), 1, DEFAULT_HOLD_S)
    found = [
        Departure(
            start_s=max(t_s[seconds[0]] - lag_s, 0),
            end_s=t_s[seconds[-1]] + 1 - lag_s,
            activities=_activities(run, t_s[seconds[0]] - lag_s, t_s[seconds[-1]] + 1 - lag_s),
            bpm=_mean(bpm[seconds]),
            baseline_bpm=None if baseline_bpm is None else _mean(baseline_bpm[seconds]),
            reference_bpm=_mean(reference_bpm[seconds]),
            from_baseline=baseline_bpm is not None,
            harm_bpm_s=round(float(harm_bpm[seconds].sum()), 1),
        )
        for seconds in _spans(harm_bpm > threshold_bpm, np.sign(bpm - reference_bpm))
    ]
    return sorted(found, key=lambda span: -span.harm_bpm_s)[:_MOST_SPANS]


def _spans(is_off: NDArray[np.bool_], side: FloatArray) -> Iterator[NDArray[np.intp]]:
    """A span stays on one side of the reference, so that its mean says what was read."""
    seconds = np.flatnonzero(is_off)
    ends = (np.diff(seconds) > _BRIDGED_S) | (np.diff(np.nan_to_num(side[seconds])) != 0)
    yield from (span for span in np.split(seconds, np.flatnonzero(ends) + 1) if span.size)


def _mean(bpm: FloatArray) -> float | None:
    known = bpm[np.isfinite(bpm)]
    return round(float(known.mean()), 1) if 2 * known.size > bpm.size else None


def _activities(run: RunResult, start_s: float, end_s: float) -> list[str]:
    lengths_s: dict[str, float] = defaultdict(float)
    for span in run.signal.activities:
        lengths_s[span.label] += max(min(span.end_s, end_s) - max(span.start_s, start_s), 0)
    least_s = _LEAST_ACTIVITY_SHARE * max(lengths_s.values(), default=0)
    return sorted(
        (name for name in lengths_s if lengths_s[name] > least_s), key=lambda name: -lengths_s[name]
    )
