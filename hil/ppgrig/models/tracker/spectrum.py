"""One spectrum from all channels, and what it says for each heart rate."""

import numpy as np
from numpy.typing import NDArray

from ppgrig.models.tracker import parameters as p
from ppgrig.models.tracker.history import levelling_weights, smooth_both_ways
from ppgrig.samples import FloatArray

_BAND = slice(p.LOW_BIN, p.HIGH_BIN)
_BINS = np.arange(p.LOW_BIN, p.HIGH_BIN)
_TINY = 1e-12
_BACKGROUND_START = 16


def _transform_levelled(residual: FloatArray) -> NDArray[np.complex128]:
    count = residual.size
    middles = np.arange(count) + 0.5
    taper = np.minimum(np.minimum(middles, count - middles) / p.TAPER, 1)
    recency = 1 + p.RECENCY * (2 * middles / count - 1)
    return np.fft.rfft(residual * levelling_weights(residual**2) * taper * recency, p.FFT_SIZE)[: p.BINS]


class Merger:
    """Adds the channels in phase, each by its share of power where the pulse is expected."""

    def __init__(self) -> None:
        self._agreement: dict[int, float] = {}

    def amplitudes(self, residuals: FloatArray, expected: FloatArray) -> FloatArray:
        """The merged spectrum, with a mean of 1 over the pulse band."""
        merged = np.zeros(p.BINS, dtype=np.complex128)
        for channel, residual in enumerate(residuals):
            spectrum = _transform_levelled(residual)
            own, others = spectrum[_BAND], merged[_BAND]
            total = np.sum(np.abs(own) ** 2) + p.QUANTISATION_POWER
            at_pulse, others_at_pulse = expected @ np.abs(own) ** 2, expected @ np.abs(others) ** 2
            agreement = expected @ (own * others.conj()).real / (np.sqrt(at_pulse * others_at_pulse) + _TINY)
            merged += self._polarity(channel, float(agreement)) * at_pulse / total**1.5 * spectrum
        amplitudes = np.abs(merged)
        return np.asarray(amplitudes / (amplitudes[_BAND].mean() + _TINY))

    def _polarity(self, channel: int, agreement: float) -> int:
        """Motion can oppose two channels for a while, so only a lasting opposition turns one over."""
        earlier = self._agreement.get(channel, agreement)
        self._agreement[channel] = earlier + p.AGREEMENT_GAIN * (agreement - earlier)
        return -1 if self._agreement[channel] < p.INVERTED_AGREEMENT else 1


class Evidence:
    """Scores each rate by how far it and its harmonics stand above the spectrum's background."""

    def __init__(self) -> None:
        self._background: FloatArray | None = None

    def likelihood(self, amplitudes: FloatArray) -> FloatArray:
        contrast = self._contrast(amplitudes)
        score = contrast[_BAND] ** p.FUNDAMENTAL_POWER * _harmonic_support(contrast) ** p.HARMONIC_POWER
        score /= 1 + p.OCTAVE_DOUBT * _odd_harmonics_of_half(contrast)
        return np.asarray((p.EVIDENCE_FLOOR + score) ** p.SHARPNESS)

    def _contrast(self, amplitudes: FloatArray) -> FloatArray:
        """Power over the background's, and zero beyond the last bin."""
        smooth = smooth_both_ways(amplitudes[p.LOW_BIN :], p.BACKGROUND_SPREAD, _BACKGROUND_START)
        earlier = smooth if self._background is None else self._background
        self._background = earlier + p.BACKGROUND_GAIN * (smooth - earlier)
        contrast = np.zeros(3 * p.HIGH_BIN)
        background = np.pad(self._background, (p.LOW_BIN, 0), "edge")
        contrast[: p.BINS] = amplitudes**2 / (background**2 + p.BACKGROUND_FLOOR)
        return contrast


def _harmonic_support(contrast: FloatArray) -> FloatArray:
    second = (contrast[2 * _BINS - 1] + 2 * contrast[2 * _BINS] + contrast[2 * _BINS + 1]) / 4
    third = (contrast[3 * _BINS - 1] + contrast[3 * _BINS] + contrast[3 * _BINS + 1]) / 3
    floor = p.HARMONIC_FLOOR + p.HARMONIC_CREDIT * contrast[_BAND]
    return np.asarray(floor + second + p.THIRD_HARMONIC * third)


def _odd_harmonics_of_half(contrast: FloatArray) -> FloatArray:
    """Large where a bin is itself the second harmonic of a slower pulse."""
    first, third = (contrast[odd * _BINS // 2] + contrast[(odd * _BINS + 1) // 2] for odd in (1, 3))
    return np.asarray(np.sqrt(first * third) / 2)
