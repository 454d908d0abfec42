"""The arm's rhythm, and the rates at which it can pass for a pulse."""

from typing import NamedTuple

import numpy as np

from ppgrig.models.tracker import parameters as p
from ppgrig.samples import FloatArray

_BINS = np.arange(p.BINS)


class _Repeat(NamedTuple):
    lag: float  # in samples
    power: float  # of the acceleration that repeats after the lag


class Stride:
    def __init__(self) -> None:
        self.walking = 0  # for this many more readings

    def find_lines(self, accel: FloatArray) -> FloatArray:
        """Near 1 at each multiple of a steady stride rate, and 0 between them."""
        found = _find_repeat(accel)
        rhythm = found.power / (_covariance(accel, 0) + p.ACCEL_NOISE_MG**2)
        steadiness = min(rhythm / p.FULL_RHYTHM, 1) ** 2
        is_walk = rhythm > p.WALK_RHYTHM and _is_like_a_walk(accel, found)
        self.walking = p.WALK_READINGS if is_walk else max(self.walking - 1, 0)
        stride_bins = p.FFT_SIZE / found.lag
        harmonic = np.maximum(np.floor(_BINS / stride_bins + 0.5), 1)
        distance = (_BINS - harmonic * stride_bins) / (p.LINE_BINS * p.WINDOW / accel.shape[1])
        return np.asarray(steadiness / (1 + distance**4))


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
