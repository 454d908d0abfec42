"""The time-domain rest path: the rate from the intervals between peaks and between onsets."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppgrig.models.mohan.shared import MAX_BPM, MIN_BPM, RATE_HZ, Candidate
from ppgrig.samples import FloatArray

BASELINE_SAMPLES = 101

_SPIKE_SAMPLES = 5
_SMOOTHING_SAMPLES = 11
_PROMINENCE_PER_RMS = 1.8
_INTERVAL_TOLERANCE = 0.2
_MIN_INTERVALS = 2
_MAX_MARKS = 32


def impulsive_signal(ppg: FloatArray) -> FloatArray:
    """Spikes removed, smoothed, and the baseline taken off. Shorter by BASELINE_SAMPLES - 1."""
    despiked = np.median(sliding_window_view(np.pad(ppg, (_SPIKE_SAMPLES - 1, 0)), _SPIKE_SAMPLES), axis=1)
    # The difference of two centred averages, scaled to stay whole: equal values then compare as equal.
    margin = (BASELINE_SAMPLES - _SMOOTHING_SAMPLES) // 2
    kernel = np.pad(np.full(_SMOOTHING_SAMPLES, BASELINE_SAMPLES), margin) - _SMOOTHING_SAMPLES
    return np.asarray(np.convolve(despiked, kernel)[BASELINE_SAMPLES - 1 : ppg.size], dtype=np.float64)


def delineate(window: FloatArray) -> tuple[list[int], list[int]]:
    """Peaks and onsets: changes of slope with enough movement on both sides, unlike the dicrotic wave."""
    prominence = _PROMINENCE_PER_RMS * float(np.sqrt(np.mean(window**2)))
    peaks: list[int] = []
    onsets: list[int] = []
    values = window.tolist()
    direction, extreme_at, turns = 1, 0, 0
    for index, value in enumerate(values):
        advance = direction * (value - values[extreme_at])
        if advance < -prominence:
            if turns or values[extreme_at] - values[0] > prominence:
                (peaks if direction > 0 else onsets).append(extreme_at)
            direction, turns = -direction, turns + 1
        if advance > 0 or advance < -prominence:
            extreme_at = index
    return peaks[:_MAX_MARKS], onsets[:_MAX_MARKS]


def valid_rates_bpm(marks: list[int]) -> FloatArray:
    """The rate of each interval that is near the median and is a possible heart rate."""
    intervals = np.diff(marks)
    if intervals.size == 0:
        return np.empty(0)
    median = np.median(intervals)
    bpm = 60 * RATE_HZ / intervals
    valid = (np.abs(intervals - median) <= _INTERVAL_TOLERANCE * median) & (bpm >= MIN_BPM) & (bpm <= MAX_BPM)
    return np.asarray(bpm[valid])


def estimate_from_beats(window: FloatArray) -> Candidate:
    """Eq. 1 over a window of the impulsive signal, with the reliability factor of Eq. 3."""
    peaks, onsets = delineate(window)
    by_peak, by_onset = valid_rates_bpm(peaks), valid_rates_bpm(onsets)
    if min(by_peak.size, by_onset.size) < _MIN_INTERVALS:
        return Candidate(0.0, 0.0)
    reliability = (by_peak.size + by_onset.size) / (len(peaks) + len(onsets) - 2)
    return Candidate(float(by_peak.mean() + by_onset.mean()) / 2, reliability)
