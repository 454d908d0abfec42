"""Putting a second stream of values, acceleration or a reference, on the PPG's clock."""

from dataclasses import replace

import numpy as np

from ppgrig.recordings.readers.source import Source
from ppgrig.recordings.recording import WINDOW_S, window_starts_s
from ppgrig.samples import FloatArray

PLAUSIBLE_BPM = (20.0, 300.0)
_LONGEST_UNREMARKED_S = 2.0
_ROUNDING_S = 1e-6


def hold(times_s: FloatArray, rows: FloatArray, count: int, rate_hz: float) -> FloatArray:
    """Each row's latest value at each of `count` even instants. Interpolating would look ahead."""
    latest = np.searchsorted(times_s, np.arange(count) / rate_hz + _ROUNDING_S) - 1
    return rows[:, latest.clip(0)]


def add_acceleration(source: Source, times_s: FloatArray, rows_g: FloatArray) -> Source:
    """Adds a separately sampled accelerometer, whose stamps are in signal time."""
    recording = source.recording
    known = np.isfinite(rows_g).all(axis=0) & np.isfinite(times_s)
    times_s = np.maximum.accumulate(times_s[known])
    if not times_s.size or times_s[0] > recording.duration_s or times_s[-1] < 0:
        return source
    accel_g = hold(times_s, rows_g[:, known], recording.ppg.shape[1], recording.rate_hz)
    source = replace(source, recording=replace(recording, accel_g=accel_g))
    silences_s = np.diff(times_s.clip(0, recording.duration_s), prepend=0, append=recording.duration_s)
    if missing_s := silences_s[silences_s > _LONGEST_UNREMARKED_S].sum():
        return source.with_notes(f"The acceleration is missing for {missing_s:.0f} s, where a value is held.")
    return source


def plausible(bpm: FloatArray) -> FloatArray:
    """NaN in place of the 0, -1 or 999 that devices write for "no reading"."""
    return np.where((bpm >= PLAUSIBLE_BPM[0]) & (bpm <= PLAUSIBLE_BPM[1]), bpm, np.nan)


def window_means(times_s: FloatArray, bpm: FloatArray, duration_s: float) -> FloatArray:
    """The mean of the rates stamped within each scoring window; NaN where there is none."""
    known = np.isfinite(plausible(bpm)) & np.isfinite(times_s)
    order = np.argsort(times_s[known], kind="stable")
    times_s, totals = times_s[known][order], np.concatenate(([0.0], np.cumsum(bpm[known][order])))
    starts_s = window_starts_s(duration_s) - _ROUNDING_S
    first, last = np.searchsorted(times_s, starts_s), np.searchsorted(times_s, starts_s + WINDOW_S)
    means = np.full(starts_s.size, np.nan)
    np.divide(totals[last] - totals[first], last - first, out=means, where=last > first)
    return means


def per_window(labels: FloatArray, duration_s: float) -> tuple[FloatArray, tuple[str, ...]]:
    """Labels that already come one per window, with a note if their count does not fit the signal."""
    bpm = np.full(window_starts_s(duration_s).size, np.nan)
    bpm[: labels.size] = plausible(labels[: bpm.size])
    if abs(labels.size - bpm.size) <= 1:
        return bpm, ()
    return bpm, (
        f"The reference has {labels.size} values but the signal has {bpm.size} windows; "
        "they are matched from the start. Check that the two belong together.",
    )
