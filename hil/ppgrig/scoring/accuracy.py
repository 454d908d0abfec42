"""Heart-rate error and coverage over 8 s windows, one every 2 s."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppgrig.recordings.recording import WINDOW_S, Recording, Span, window_starts_s
from ppgrig.samples import FloatArray, Reading

ACCURATE_BPM = 5.0
_WRONG_BPM = 10.0
DEFAULT_HOLD_S = 4.0
_ROUNDING_S = 1e-6


@dataclass(frozen=True)
class Windows:
    """One entry per scoring window."""

    end_s: FloatArray
    reference_bpm: FloatArray  # NaN where unknown
    held_bpm: FloatArray  # the last valid reading; NaN before the first
    valid: NDArray[np.bool_]  # the latest reading is valid and fresh
    scored: NDArray[np.bool_]  # touches no gap and no off-wrist span


def align(readings: Sequence[Reading], recording: Recording, hold_s: float = DEFAULT_HOLD_S) -> Windows:
    """Gives each window the latest reading made by its end. One older than `hold_s` is stale."""
    end_s = window_starts_s(recording.duration_s) + WINDOW_S
    reference_bpm = np.full(end_s.size, np.nan)
    if recording.reference_bpm is not None:
        known = recording.reference_bpm[: end_s.size]
        reference_bpm[: known.size] = known
    # A leading "no reading" serves the windows that end before the first real one.
    t_s = np.array([-np.inf, *(reading.t_s for reading in readings)])
    bpm = np.array([None, *(reading.bpm for reading in readings)], dtype=np.float64)
    latest = np.searchsorted(t_s, end_s + _ROUNDING_S) - 1
    last_valid = np.maximum.accumulate(np.where(np.isfinite(bpm), np.arange(bpm.size), 0))
    valid = np.isfinite(bpm[latest]) & (end_s - t_s[latest] <= hold_s + _ROUNDING_S)
    scored = ~_touches(end_s, (*recording.gaps, *recording.off_wrist))
    return Windows(end_s, reference_bpm, bpm[last_valid[latest]], valid, scored)


def error_figures(windows: Windows, among: NDArray[np.bool_] | None = None) -> dict[str, float | None]:
    """The accuracy figures, over all scored windows or those of them in `among`."""
    scored = windows.scored if among is None else windows.scored & among
    error_bpm = np.abs(windows.held_bpm - windows.reference_bpm)
    compared = scored & np.isfinite(error_bpm)
    return {
        "mae_bpm": _mean(error_bpm[compared]),
        "mae_valid_bpm": _mean(error_bpm[compared & windows.valid]),
        "coverage": _mean(1.0 * windows.valid[scored]),
        "mape_percent": _mean(100 * error_bpm[compared] / windows.reference_bpm[compared]),
        "within_5_bpm_percent": _mean(100.0 * (error_bpm[compared] <= ACCURATE_BPM)),
        "rcf": _mean(1 - error_bpm[compared] / 100),
    }


def activity_figures(windows: Windows, activities: Iterable[Span]) -> dict[str, dict[str, float | None]]:
    """The accuracy figures per activity. A window belongs to the activity at its middle."""
    middle_s = windows.end_s - WINDOW_S / 2
    members: dict[str, NDArray[np.bool_]] = {}
    for span in activities:
        inside = (middle_s >= span.start_s) & (middle_s < span.end_s)
        members[span.label] = inside | members.get(span.label, False)
    return {label: error_figures(windows, among) for label, among in members.items()}


def count_false_readings(readings: Iterable[Reading], off_wrist: Sequence[Span]) -> int:
    """Valid readings made when the watch had been off the wrist for a whole window."""
    return sum(
        reading.bpm is not None
        and any(span.start_s + WINDOW_S <= reading.t_s <= span.end_s for span in off_wrist)
        for reading in readings
    )


def count_wrong_readings(windows: Windows) -> int | None:
    """Windows whose valid reading is far off. Unlike a mean error, silence gives it a value."""
    known = windows.scored & np.isfinite(windows.reference_bpm)
    far_off = np.abs(windows.held_bpm - windows.reference_bpm) > _WRONG_BPM
    return int((known & windows.valid & far_off).sum()) if known.any() else None


def _touches(end_s: FloatArray, spans: Iterable[Span]) -> NDArray[np.bool_]:
    touched = np.zeros(end_s.size, dtype=np.bool_)
    for span in spans:
        touched |= (end_s > span.start_s) & (end_s - WINDOW_S < span.end_s)
    return touched


def _mean(values: NDArray[np.floating]) -> float | None:
    return float(values.mean()) if values.size else None
