"""Spectral peaks scored by energy, motion and history. docs/algorithms/lai-kim.md names our choices.

Lai and Kim, Healthcare Technology Letters 2(1):6-11, 2015. Equation numbers are theirs, and they
declare a pending patent on the method.
"""

import math
import statistics
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ppgrig.models.contact import band_pass, estimate_by_spell
from ppgrig.samples import FloatArray, Reading, Samples

_FIRST_READING_S = 6
_BASELINE_S = 12
_STEPS_PER_COUNT = 8
_TAPER_RISE_S, _TAPER_DECAY_S, _TAPER_FALL_SHARE = 1.5, 4.0, 0.1
_MIN_BPM, _MAX_BPM = 38, 224
_MAX_Q = 2.0
_PPG_PEAKS, _MOTION_PEAKS = 5, 3
_ENERGY_POWER = 1  # amplitude; the paper has energy
_MIN_MOTION_MG = 30.0
_MOTION_EPSILON, _MOTION_REACH = 0.008, 0.06
_HISTORY = 5
_TYPICAL_STILL_BPM, _TYPICAL_MOVING_BPM = 70.0, 120.0
_MIN_SPREAD_BPM = 50.0
# Pairs of d_w, a share of the previous rate, and h_w, in bpm.
_RISE_RULES = ((0.2, 3.0), (0.6, 2.5), (math.inf, 2.0))
_FALL_RULES = ((0.15, 2.5), (0.4, 1.5), (math.inf, 0.5))


class Peak(NamedTuple):
    bpm: float
    amplitude: float


def estimate(samples: Samples, rate_hz: int = 100, segment_samples: int = 2048) -> list[Reading]:
    if samples.rate_hz != rate_hz:
        raise ValueError(f"these options are for {rate_hz} Hz, but the samples are at {samples.rate_hz} Hz")
    return estimate_by_spell(samples, 1, partial(_estimate_spell, segment_samples=segment_samples))


def _estimate_spell(
    samples: Samples, faint: list[bool], segment_samples: int
) -> Iterator[tuple[float | None, None]]:
    signals = preprocess(samples)
    history: list[float] = []
    for seconds, is_faint in enumerate(faint, start=1):
        if seconds <= _BASELINE_S:
            history = []
        bpm = None
        if seconds >= _FIRST_READING_S and not is_faint:
            segment = signals[:, : seconds * samples.rate_hz][:, -segment_samples:]
            bpm = raw_estimate(*find_peaks(segment, samples.rate_hz), history)
        if bpm is not None:
            bpm = robust_update(history[-1], bpm) if history else bpm
            history = [*history, bpm][-_HISTORY:]
        yield bpm, None


def preprocess(samples: Samples) -> FloatArray:
    """The PPG and the three axes, band-passed and cut to the firmware's 16 bits."""
    rows = np.vstack([_STEPS_PER_COUNT * samples.ppg_counts[:1].astype(np.float64), samples.accel_mg])
    filtered = band_pass(rows, (0.5, min(30.0, 0.4 * samples.rate_hz)), samples.rate_hz)
    return np.asarray(np.trunc(filtered.clip(-0x8000, 0x7FFF)))


def taper(count: int, rate_hz: int) -> FloatArray:
    """Weights, oldest first, that favour the last few seconds."""
    age = np.arange(count)[::-1]
    rise = (age + 1) / (_TAPER_RISE_S * rate_hz)
    fall = (count - age) / (_TAPER_FALL_SHARE * count)
    return np.asarray(np.exp(-age / (_TAPER_DECAY_S * rate_hz)) * np.minimum(rise, fall).clip(max=1))


def find_peaks(segment: FloatArray, rate_hz: int) -> tuple[list[Peak], list[Peak]]:
    """The highest peaks of the PPG's spectrum and of the motion's."""
    size = 2 ** math.ceil(math.log2(20 * rate_hz))
    bins = np.arange(_MIN_BPM * size // (60 * rate_hz) - 1, _MAX_BPM * size // (60 * rate_hz) + 2)
    bpm = bins * (60.0 * rate_hz / size)
    weights = taper(segment.shape[1], rate_hz)
    spectra = 2 * np.abs(np.fft.rfft(segment * weights, size)[:, bins]) / weights.sum()
    return (
        highest_peaks(bpm, remove_trend(bpm, spectra[0]), 0.0)[:_PPG_PEAKS],
        highest_peaks(bpm, np.linalg.norm(spectra[1:], axis=0), _MIN_MOTION_MG)[:_MOTION_PEAKS],
    )


def remove_trend(bpm: FloatArray, spectrum: FloatArray) -> FloatArray:
    """Fits c / f^q by least squares on logarithmic axes, and takes it off."""
    x = np.log(bpm) - np.log(bpm).mean()
    y = np.log(spectrum + 1e-6)
    q = np.clip(-(x @ y) / (x @ x), 0, _MAX_Q)
    return np.asarray(spectrum - np.exp(y.mean() - q * x))


def highest_peaks(bpm: FloatArray, spectrum: FloatArray, threshold: float) -> list[Peak]:
    """Local maxima, highest first, each placed between bins by a parabola."""
    inner = spectrum[1:-1]
    rise, fall = inner - spectrum[:-2], inner - spectrum[2:]
    found = (inner > threshold) & (rise > 0) & (fall >= 0)
    placed_bpm = bpm[1:-1][found] + 0.5 * (rise - fall)[found] / (rise + fall)[found] * (bpm[1] - bpm[0])
    return sorted(map(Peak, placed_bpm.tolist(), inner[found].tolist()), key=lambda peak: -peak.amplitude)


def motion_score(bpm: float, motion: Sequence[Peak]) -> float:
    """M of Eq. 1-2."""
    return min([1.0, *((abs(bpm / peak.bpm - 1) + _MOTION_EPSILON) / _MOTION_REACH for peak in motion)])


def history_score(bpm: float, history: Sequence[float]) -> float:
    """D, without the Gaussian's constant factor."""
    variance = max(float(np.var(history)), _MIN_SPREAD_BPM**2)
    return math.exp(-0.5 * (bpm - statistics.median(history)) ** 2 / variance)


def raw_estimate(ppg: Sequence[Peak], motion: Sequence[Peak], history: Sequence[float]) -> float | None:
    """Eq. 3: the peak with the highest E x M x D."""
    # Stands in for the baseline rate, which the authors measure before the exercise.
    known = history or [_TYPICAL_MOVING_BPM if motion else _TYPICAL_STILL_BPM]

    def score(peak: Peak) -> float:
        energy_score = (peak.amplitude / ppg[0].amplitude) ** _ENERGY_POWER
        return energy_score * motion_score(peak.bpm, motion) * history_score(peak.bpm, known)

    return max(ppg, key=score).bpm if ppg else None


def robust_update(previous_bpm: float, raw_bpm: float) -> float:
    """Eq. 4-8: the further away the raw estimate, the smaller the step towards it."""
    change_bpm = raw_bpm - previous_bpm
    rules = _RISE_RULES if change_bpm > 0 else _FALL_RULES
    step_bpm = next(step for share, step in rules if abs(change_bpm) / previous_bpm <= share)
    return previous_bpm + math.copysign(min(abs(change_bpm), step_bpm), change_bpm)
