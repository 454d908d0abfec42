"""Takes out of the PPG what delayed copies of the acceleration explain."""

import numpy as np

from ppgrig.models.tracker import parameters as p
from ppgrig.samples import FloatArray

_REGRESSORS = 3 * p.TAPS


def delayed_copies(accel: FloatArray) -> FloatArray:
    """One row per axis and tap."""
    count = accel.shape[1]
    padded = np.pad(accel, ((0, 0), (p.TAPS, 0)))
    return np.array([axis[start : start + count] for axis in padded for start in range(p.TAPS, 0, -1)])


def activity(accel: FloatArray) -> float:
    """From 0 on a still wrist towards 1 in a run."""
    rms_mg = np.sqrt(np.sum(accel**2) / accel.shape[1])
    return float(rms_mg / (rms_mg + p.HALF_ACTIVE_MG))


class MotionFit:
    """Weighted ridge regression over the newest hop and, fading, the earlier ones."""

    def __init__(self, channels: int) -> None:
        self._gram = np.zeros((_REGRESSORS, _REGRESSORS))
        self._cross = np.zeros((_REGRESSORS, channels))

    def residuals(self, ppg: FloatArray, regressors: FloatArray, weights: FloatArray) -> FloatArray:
        ppg, regressors = ppg * weights, regressors * weights
        new = slice(0 if weights.size < 2 * p.HOP else -p.HOP, None)
        self._gram = p.MOTION_MEMORY * self._gram + regressors[:, new] @ regressors[:, new].T
        self._cross = p.MOTION_MEMORY * self._cross + regressors[:, new] @ ppg[:, new].T
        noise = p.ACCEL_NOISE_MG**2 * p.HOP / (1 - p.MOTION_MEMORY)
        ridge = p.RIDGE * np.trace(self._gram) / _REGRESSORS + noise
        gains = np.linalg.solve(self._gram + ridge * np.eye(_REGRESSORS), self._cross)
        return np.asarray(ppg - gains.T @ regressors)
