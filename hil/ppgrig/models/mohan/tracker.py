"""Three state-variable filters in series, whose centre frequency follows the pulse."""

import math
import statistics
from collections import deque
from dataclasses import dataclass

from ppgrig.models.mohan.shared import MAX_BPM, MIN_BPM, TINY, TRACKING_RATE_HZ, Candidate

_FILTERS = 3
_START_BPM = 80.0
_BANDWIDTH_BPM = 40.0
_ENVELOPE_S = 1.0
_AMPLITUDE_S = 0.25
_POWER_S = 4.0
_STILL_GAIN_PER_S = 0.4
_MOVING_GAIN_PER_S = 0.25
_HALF_GAIN_MOTION_G = 0.3
_MAX_RISE_BPM_PER_S = 2.5
_MAX_FALL_BPM_PER_S = 2.0
_AGREEMENT_BPM = 10.0
_WITNESS_QUALITY = 0.45
_DOUBT_TO_RETUNE = 0.4
_DOUBT_PER_BPM = 0.03
_REPORT_S = 2
_LEAD_S = 1.0


@dataclass
class StateVariableFilter:
    low: float = 0.0
    band: float = 0.0
    high: float = 0.0

    def step(self, x: float, centre_bpm: float) -> float:
        """Returns the band-pass output, which has unit gain at the centre."""
        f = 2 * math.sin(math.pi * centre_bpm / (60 * TRACKING_RATE_HZ))
        damping = _BANDWIDTH_BPM / centre_bpm
        self.low += f * self.band
        # Damping by the band output half a step on keeps the resonance at the centre.
        self.high = (x - self.low - damping * self.band) / (1 + f * damping / 2)
        halfway = self.band + f * self.high / 2
        self.band += f * self.high
        return damping * halfway


class Tracker:
    def __init__(self) -> None:
        self._filters = [StateVariableFilter() for _ in range(_FILTERS)]
        self._centre_bpm = _START_BPM
        self._recent_bpm: deque[float] = deque(maxlen=_REPORT_S * TRACKING_RATE_HZ)
        self._envelope_power = self._input_power = self._band_power = 0.0
        self._low_power = self._high_power = 0.0
        self._witness_bpm = self._doubt = 0.0
        self._verified = False

    def step(self, cleaned: float, motion_g: float) -> None:
        """Takes one sample of the canceller's output."""
        self._envelope_power = _follow_power(self._envelope_power, cleaned, _ENVELOPE_S)
        x = cleaned / math.sqrt(self._envelope_power + TINY)
        self._input_power = _follow_power(self._input_power, x, _POWER_S)
        for stage in self._filters:
            x = stage.step(x, self._centre_bpm)
        self._band_power = _follow_power(self._band_power, x, _POWER_S)
        self._low_power = _follow_power(self._low_power, self._filters[-1].low, _AMPLITUDE_S)
        self._high_power = _follow_power(self._high_power, self._filters[-1].high, _AMPLITUDE_S)
        self._move_centre(motion_g)

    def verify(self, witness: Candidate) -> None:
        """Retunes if another path has kept to a different rate, clearly and for long enough."""
        distance_bpm = abs(witness.bpm - self._centre_bpm)
        consistent = abs(witness.bpm - self._witness_bpm) <= _AGREEMENT_BPM
        doubt = (self._doubt if consistent else 0.0) + witness.quality - _WITNESS_QUALITY
        self._doubt = max(doubt, 0.0) if distance_bpm > _AGREEMENT_BPM else 0.0
        self._witness_bpm = witness.bpm
        if not self._verified or self._doubt > _DOUBT_TO_RETUNE + _DOUBT_PER_BPM * distance_bpm:
            self._retune(witness)
        self._verified |= witness.quality > _WITNESS_QUALITY

    def estimate(self) -> Candidate:
        quality = min(self._band_power / (self._input_power + TINY), 1.0)
        return Candidate(statistics.fmean(self._recent_bpm), quality)

    def _move_centre(self, motion_g: float) -> None:
        """Eq. 21. For a tone, high-pass over low-pass amplitude is about (tone / centre) squared."""
        amplitude_ratio = math.sqrt((self._high_power + TINY) / (self._low_power + TINY))
        offset_bpm = self._centre_bpm * (math.sqrt(amplitude_ratio) - 1)
        stillness = _HALF_GAIN_MOTION_G / (_HALF_GAIN_MOTION_G + motion_g)
        gain_per_s = _MOVING_GAIN_PER_S + (_STILL_GAIN_PER_S - _MOVING_GAIN_PER_S) * stillness
        slope = min(max(gain_per_s * offset_bpm, -_MAX_FALL_BPM_PER_S), _MAX_RISE_BPM_PER_S)
        self._centre_bpm = min(max(self._centre_bpm + slope / TRACKING_RATE_HZ, MIN_BPM), MAX_BPM)
        self._recent_bpm.append(self._centre_bpm + _LEAD_S * slope)

    def _retune(self, witness: Candidate) -> None:
        self._centre_bpm = witness.bpm
        self._band_power = witness.quality * self._input_power
        self._low_power = self._high_power = self._doubt = 0.0
        self._recent_bpm.clear()
        self._recent_bpm.append(witness.bpm)


def _follow_power(power: float, value: float, time_constant_s: float) -> float:
    return power + (value * value - power) / (time_constant_s * TRACKING_RATE_HZ)
