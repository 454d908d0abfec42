"""Putting a second stream of values, acceleration or a reference, on the PPG's clock."""

import numpy as np

from ppgrig.samples import FloatArray
from ppgrig.scenarios.recording import WINDOW_S, window_starts_s

STANDARD_GRAVITY_M_S2 = 9.80665
PLAUSIBLE_BPM = (20.0, 300.0)
_ROUNDING_S = 1e-6


def hold(times_s: FloatArray, rows: FloatArray, count: int, rate_hz: float) -> FloatArray:
    """Each row's latest value at each of `count` even instants. Interpolating would look ahead."""
    latest = np.searchsorted(times_s, np.arange(count) / rate_hz + _ROUNDING_S) - 1
    return rows[:, latest.clip(0)]


def hold_even(rows: FloatArray, from_hz: float, count: int, rate_hz: float, start_s: float = 0) -> FloatArray:
    return hold(start_s + np.arange(rows.shape[1]) / from_hz, rows, count, rate_hz)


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
    return np.divide(totals[last] - totals[first], last - first, out=means, where=last > first)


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
