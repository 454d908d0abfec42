"""A forward Bayes filter over the heart rate."""

import numpy as np

from ppgrig.models.tracker import parameters as p
from ppgrig.samples import FloatArray

_RATES_BPM = np.arange(p.LOW_BIN, p.HIGH_BIN) * p.BIN_BPM
_STEPS_BPM = np.arange(-12, 13) * p.BIN_BPM
_PEAK_BINS = 5
_WIDEST_PEAK_BPM = 18.0
_CENTRING_PASSES = 2
_MOST_LEAD_BPM = 1.0
_CLOSE_BPM = 5.0


class Belief:
    def __init__(self, activity: float) -> None:
        self._effort = activity
        self.previous_bpm = 0.0
        self.probability = _normalised(self._plausibility())

    def predict(self, activity: float, clarity: float, locked: bool) -> None:
        """Lets the rate wander, upwards when the wrist is busier than it has been, or jump anywhere."""
        self._effort += p.EFFORT_GAIN * (activity - self._effort)
        scale_bpm = p.STEP_BPM * (1 - p.STEADYING * self._effort) * (1 + clarity)
        distance = (_STEPS_BPM - p.DRIFT_BPM * (activity - self._effort)) / scale_bpm
        kernel = _normalised((1 + distance**2 / 5) ** -3)
        jump = p.JUMP_STILL * (p.JUMP_MOVING / p.JUMP_STILL) ** activity if locked else p.JUMP_LOST
        self.probability = np.convolve(self.probability, kernel, "same") + jump * self._plausibility()

    def update(self, likelihood: FloatArray) -> None:
        self.probability = _normalised(self.probability * likelihood * np.sqrt(self._plausibility()))

    def rate_bpm(self, locked: bool) -> float:
        """The centre of the heaviest peak, carried further in exercise and held back at rest."""
        bpm = _RATES_BPM[np.convolve(self.probability, np.ones(_PEAK_BINS), "same").argmax()]
        for _ in range(_CENTRING_PASSES):
            bpm = _normalised(self._around(bpm, min(p.PEAK_WIDTH * bpm, _WIDEST_PEAK_BPM))) @ _RATES_BPM
        change_bpm = bpm - self.previous_bpm if locked else 0.0
        self.previous_bpm = bpm
        lead_bpm = p.LEAD * (self._effort - p.LEAD_EFFORT) * change_bpm
        return float(bpm + np.clip(lead_bpm, -_MOST_LEAD_BPM, _MOST_LEAD_BPM))

    def confidence(self, bpm: float) -> float:
        return float(self._around(bpm, _CLOSE_BPM).sum())

    def _around(self, bpm: float, width_bpm: float) -> FloatArray:
        return np.asarray(self.probability / (1 + ((_RATES_BPM - bpm) / width_bpm) ** 4))

    def _plausibility(self) -> FloatArray:
        usual_bpm = p.RESTING_BPM + p.EFFORT_BPM * self._effort
        spread = p.PRIOR_WIDTH**2 * _RATES_BPM * usual_bpm
        return np.asarray(spread / (spread + (_RATES_BPM - usual_bpm) ** 2))


def _normalised(weights: FloatArray) -> FloatArray:
    return np.asarray(weights / weights.sum())
