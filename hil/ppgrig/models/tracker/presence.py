"""Whether the watch is on a wrist. Nothing here depends on the signal's level or scale."""

from dataclasses import dataclass

import numpy as np

from ppgrig.models.tracker import parameters as p
from ppgrig.models.tracker.motion import activity
from ppgrig.samples import FloatArray

_RECENT = 2 * p.HOP
_LOBE_BINS = 3.2
_RANGE_MARGIN_BPM = 4.0
_TINY = 1e-9
_BINS = np.arange(p.LOW_BIN, p.BINS)


@dataclass(frozen=True)
class Window:
    """What one reading is made from. Time runs along the rows."""

    ppg: FloatArray
    accel: FloatArray
    regressors: FloatArray
    roughness: FloatArray  # per channel, of the last two hops

    @property
    def count(self) -> int:
        return int(self.ppg.shape[1])

    @property
    def changing(self) -> list[int]:
        """The channels that are not frozen, dark or saturated."""
        return [channel for channel, hops in enumerate(self.roughness) if hops[-1] > 0]


def pulse_is_present(
    window: Window, amplitudes: FloatArray, bpm: float, confidence: float, locked: bool, proven: bool
) -> bool:
    smoothness = max(
        _smoothness(window.ppg[channel], window.roughness[channel]) for channel in window.changing
    )
    in_range = p.MIN_BPM - _RANGE_MARGIN_BPM <= bpm <= p.MAX_BPM + _RANGE_MARGIN_BPM
    if not in_range or smoothness < p.FLICKER_SMOOTHNESS:
        return False
    slow, power = np.split(amplitudes**2, [p.LOW_BIN])
    drifting = slow.sum() / (np.sum(amplitudes[: p.HIGH_BIN] ** 2) + _TINY) > p.DRIFT_SHARE
    pulse_bin = bpm / p.BIN_BPM
    periodicity = power @ np.cos(2 * np.pi * _BINS / pulse_bin) / (power.sum() + _TINY)
    if drifting and bpm < p.DRIFT_REACH_BPM and periodicity < p.PERIODICITY_OVER_DRIFT:
        return False
    moving = activity(window.accel[:, -_RECENT:]) > p.MOVING_ACTIVITY
    share = (
        p.SHARE_TO_HOLD if locked else 1.0 if moving or smoothness > p.SKIN_SMOOTHNESS else p.SHARE_IF_ROUGH
    )
    peak_share, prominence = _measure_peak(power, pulse_bin, _LOBE_BINS * p.WINDOW / window.count)
    is_seen = peak_share > p.LEAST_PEAK_SHARE
    stands_out = is_seen and (
        prominence > share * p.PROMINENCE_TO_LOCK or periodicity > share * p.PERIODICITY_TO_LOCK
    )
    if window.count <= _RECENT:
        return bool(confidence > p.EARLY_CONFIDENCE and stands_out)
    may_be_hidden = moving or (locked and proven and is_seen)
    is_like_skin = smoothness > p.SKIN_SMOOTHNESS or _redness(amplitudes) > share * p.SKIN_REDNESS
    is_certain = smoothness > p.CERTAIN_SMOOTHNESS and not drifting
    return bool(stands_out or (may_be_hidden and is_like_skin) or is_certain)


def _smoothness(ppg: FloatArray, roughness: FloatArray) -> float:
    """That of the worse of two hops, since one jolt is smooth too."""
    earlier, later = ppg[-_RECENT : -p.HOP], ppg[-p.HOP :]
    return float(min(earlier @ earlier / (roughness[0] + _TINY), later @ later / roughness[1]))


def _redness(amplitudes: FloatArray) -> float:
    """The power at the slower pulse rates over that far above the band."""
    power = amplitudes**2
    return float(power[p.LOW_BIN : p.BINS // 4].sum() / (power[p.BINS // 2 :].sum() + _TINY))


def _measure_peak(power: FloatArray, pulse_bin: float, lobe_bins: float) -> tuple[float, float]:
    """The strongest harmonic in the band, over the highest power anywhere and over the mean between them."""
    harmonic = np.floor(_BINS / pulse_bin + 0.5)
    in_lobe = np.abs(_BINS - harmonic * pulse_bin) <= lobe_bins
    in_band = _BINS <= p.MAX_BPM / p.BIN_BPM
    own = power[in_band & in_lobe].max(initial=0)
    between = power[in_band & ~in_lobe]
    return own / max(power.max(), _TINY), own * between.size / (between.sum() + _TINY)
