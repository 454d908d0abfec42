"""One spectrum from all channels, and what it says for each heart rate."""

import numpy as np
from numpy.typing import NDArray

from ppgrig.models.tracker import parameters as p
from ppgrig.models.tracker.history import levelling_weights, smooth_both_ways
from ppgrig.samples import FloatArray

Spectrum = NDArray[np.complex128]

_BAND = slice(p.LOW_BIN, p.HIGH_BIN)
_BINS = np.arange(p.LOW_BIN, p.HIGH_BIN)
_TINY = 1e-12
_BACKGROUND_START = 16


def _transform_levelled(residual: FloatArray, weights: FloatArray) -> Spectrum:
    """Weights each sample by about the inverse of the power around it, which is best for a steady tone."""
    count = residual.size
    middles = np.arange(count) + 0.5
    taper = np.minimum(np.minimum(middles, count - middles) / p.TAPER, 1)
    recency = 1 + p.RECENCY * (2 * middles / count - 1)
    levelling = levelling_weights(residual**2)
    if count == p.WINDOW:  # in a few seconds of a slow pulse, each beat would look like a burst
        levelling = levelling**2 * weights
    return np.fft.rfft(residual * levelling * taper * recency, p.FFT_SIZE)[: p.BINS]


class Merger:
    """Adds the channels in phase, each by its share of power where the pulse is expected."""

    def __init__(self) -> None:
        self._agreement: dict[int, float] = {}

    def merge(self, residuals: FloatArray, weights: FloatArray, expected: FloatArray) -> Spectrum:
        """The merged spectrum, with a mean amplitude of 1 over the pulse band."""
        merged = np.zeros(p.BINS, dtype=np.complex128)
        for channel, residual in enumerate(residuals):
            spectrum = _transform_levelled(residual, weights)
            own, others = spectrum[_BAND], merged[_BAND]
            total = np.sum(np.abs(own) ** 2) + p.QUANTISATION_POWER
            at_pulse, others_at_pulse = expected @ np.abs(own) ** 2, expected @ np.abs(others) ** 2
            agreement = expected @ (own * others.conj()).real / (np.sqrt(at_pulse * others_at_pulse) + _TINY)
            merged += self._polarity(channel, float(agreement)) * at_pulse / total**1.5 * spectrum
        return np.asarray(merged / (np.abs(merged[_BAND]).mean() + _TINY))

    def _polarity(self, channel: int, agreement: float) -> int:
        """Motion can oppose two channels for a while, so only a lasting opposition turns one over."""
        earlier = self._agreement.get(channel, agreement)
        self._agreement[channel] = earlier + p.LEARNING_GAIN * (agreement - earlier)
        return -1 if self._agreement[channel] < p.INVERTED_AGREEMENT else 1


class Evidence:
    """Scores each rate by how far it and its harmonics stand out, and by its likeness to earlier beats."""

    def __init__(self) -> None:
        self._usual_shape = 0j
        self._shapes: Spectrum = np.zeros(_BINS.size, dtype=np.complex128)

    def likelihood(self, merged: Spectrum, suspect_lines: FloatArray) -> FloatArray:
        contrast = _contrast(np.abs(merged), suspect_lines)
        self._shapes = _shapes(merged, contrast)
        score = contrast[_BAND] ** (1 - p.HARMONIC_POWER) * _harmonic_support(contrast) ** p.HARMONIC_POWER
        score *= np.exp(p.SHAPE_WEIGHT * (self._shapes * self._usual_shape.conjugate()).real)
        score /= 1 + p.OCTAVE_DOUBT * _odd_harmonics_of_half(contrast)
        return np.asarray((p.EVIDENCE_FLOOR + score) ** p.SHARPNESS)

    def learn_shape(self, probability: FloatArray) -> None:
        self._usual_shape += p.LEARNING_GAIN * (complex(probability @ self._shapes) - self._usual_shape)


def _contrast(amplitudes: FloatArray, suspect_lines: FloatArray) -> FloatArray:
    """Power over the background's, and zero beyond the last bin."""
    smooth = smooth_both_ways(amplitudes[p.LOW_BIN :], p.BACKGROUND_SPREAD, _BACKGROUND_START)
    background = np.pad(smooth, (p.LOW_BIN, 0), "edge") ** 2 + p.BACKGROUND_FLOOR
    contrast = amplitudes**2 / (background * (1 + p.LINE_DISCOUNT * suspect_lines))
    return np.pad(contrast, (0, 3 * p.HIGH_BIN - p.BINS))


def _shapes(merged: Spectrum, contrast: FloatArray) -> Spectrum:
    """The second harmonic's phase against the first's, which a beat keeps and noise does not."""
    shapes = merged[2 * _BINS] * merged[_BAND].conj() ** 2
    strength = contrast[2 * _BINS]
    return np.asarray(shapes / (np.abs(shapes) + _TINY) * strength / (strength + 1))


def _harmonic_support(contrast: FloatArray) -> FloatArray:
    second = (contrast[2 * _BINS - 1] + 2 * contrast[2 * _BINS] + contrast[2 * _BINS + 1]) / 4
    third = (contrast[3 * _BINS - 1] + contrast[3 * _BINS] + contrast[3 * _BINS + 1]) / 3
    floor = p.HARMONIC_FLOOR + p.HARMONIC_CREDIT * contrast[_BAND]
    return np.asarray(floor + second + p.THIRD_HARMONIC * third)


def _odd_harmonics_of_half(contrast: FloatArray) -> FloatArray:
    """Large where a bin is itself the second harmonic of a slower pulse."""
    first, third = (contrast[odd * _BINS // 2] + contrast[(odd * _BINS + 1) // 2] for odd in (1, 3))
    return np.asarray(np.sqrt(first * third) / 2)
