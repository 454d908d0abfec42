"""The arm's rhythm, and the rates at which it can pass for a pulse."""

from typing import NamedTuple

import numpy as np

from ppgrig.models.tracker import parameters as p
from ppgrig.samples import FloatArray

_BINS = np.arange(p.BINS, dtype=np.float64)


class _Repeat(NamedTuple):
    lag: float  # in samples
    power: float  # of the acceleration that repeats after the lag


class Stride:
    def __init__(self) -> None:
        self._walk_votes = 0  # from -1, so that one window starts a walk only at a fresh start
        self._rate_bins = self._width_bins = 1.0

    @property
    def walking(self) -> bool:
        return self._walk_votes > 0

    def find_lines(self, accel: FloatArray) -> FloatArray:
        """Near 1 at each multiple of a steady stride rate, and 0 between them."""
        found = _find_repeat(accel)
        rhythm = found.power / (_covariance(accel, 0) + p.ACCEL_NOISE_MG**2)
        steadiness = min(rhythm / p.FULL_RHYTHM, 1) ** 2
        least_rhythm = p.WALK_RHYTHM * np.sqrt(
            p.WINDOW / accel.shape[1]
        )  # less signal repeats more by chance
        is_walk = rhythm > least_rhythm and _is_like_a_walk(accel, found)
        self._walk_votes = min(max(self._walk_votes + (1 if is_walk else -1), -1), p.WALK_READINGS)
        self._rate_bins = p.FFT_SIZE / found.lag
        self._width_bins = p.LINE_BINS * p.WINDOW / accel.shape[1]
        return np.asarray(steadiness * self._nearness(_BINS, self._width_bins))

    def suspicion(self, bpm: float, clarity: float) -> float:
        """How far to discount the lines. A clear pulse near one is spared, or it would be pushed aside."""
        trust = clarity * float(self._nearness(bpm / p.BIN_BPM, p.LINE_REACH * self._width_bins))
        return (p.WALK_SUSPICION if self.walking else 1) * (1 - trust)

    def _nearness(self, bins: FloatArray | float, width_bins: float) -> FloatArray:
        harmonic = np.maximum(np.floor(bins / self._rate_bins + 0.5), 1)
        return np.asarray(1 / (1 + ((bins - harmonic * self._rate_bins) / width_bins) ** 4))


def _covariance(accel: FloatArray, lag: int) -> float:
    end = accel.shape[1]
    count = (end - lag) // 4 * 4
    return float(np.vdot(accel[:, -count:], accel[:, end - lag - count : end - lag]) / count)


def _find_repeat(accel: FloatArray) -> _Repeat:
    """The best peak of the autocovariance, placed between samples by a parabola."""
    covariances = [_covariance(accel, lag) for lag in range(p.LONGEST_STRIDE + 2)]
    best, best_merit = _Repeat(p.SHORTEST_STRIDE, 0.0), 0.0
    for lag in range(p.SHORTEST_STRIDE, p.LONGEST_STRIDE + 1):
        before, here, after = covariances[lag - 1 : lag + 2]
        if before < here >= after:
            shift = 0.5 * (after - before) / (2 * here - before - after)
            power = here + 0.25 * shift * (after - before)
            merit = power * (1 - p.LAG_COST * lag)
            if merit > best_merit:
                best, best_merit = _Repeat(lag + shift, power), merit
    return best


def _is_like_a_walk(accel: FloatArray, found: _Repeat) -> bool:
    """A walk has a bounce at each step, which pedalling and most exercises of the arm lack."""
    bounce = _covariance(accel, int(found.lag / 2 + 0.5))
    has_steps = found.lag < p.LONGEST_STEP or bounce > p.LEAST_BOUNCE * found.power
    return has_steps and p.GENTLEST_WALK_MG**2 < found.power < p.HARDEST_WALK_MG**2
