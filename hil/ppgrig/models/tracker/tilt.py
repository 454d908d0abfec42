"""Weakens the low frequencies while the PPG is stronger than a clear pulse has been."""

import numpy as np
from scipy import signal

from ppgrig.models.tracker import parameters as p
from ppgrig.samples import FloatArray


class Tilt:
    def __init__(self) -> None:
        self._usual_log_power = 0.0
        self._emphasis = 0.0

    def learn(self, ppg: FloatArray, clarity: float, locked: bool) -> None:
        log_power = float(np.log(p.QUANTISATION_POWER + np.sum(ppg**2) / ppg.shape[1]))
        gain = p.LEARNING_GAIN * clarity if locked else 1.0
        self._usual_log_power += gain * (log_power - self._usual_log_power)
        self._emphasis = min(max(p.TILT * (log_power - self._usual_log_power), 0), p.EMPHASIS)

    def apply(self, rows: FloatArray) -> FloatArray:
        return np.asarray(signal.lfilter([1, -self._emphasis], [1], rows))
