"""One spectrum from all channels, and what it says for each heart rate."""

import numpy as np
from numpy.typing import NDArray

from ppgrig.models.tracker import parameters as p
from ppgrig.models.tracker.history import levelling_weights, smooth_both_ways
from ppgrig.samples import FloatArray

BAND = slice(p.LOW_BIN, p.HIGH_BIN)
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
            own, others = spectrum[BAND], merged[BAND]
            total = np.sum(np.abs(own) ** 2) + p.QUANTISATION_POWER
            at_pulse, others_at_pulse = expected @ np.abs(own) ** 2, expected @ np.abs(others) ** 2
            agreement = expected @ (own * others.conj()).real / (np.sqrt(at_pulse * others_at_pulse) + _TINY)
            merged += self._polarity(channel, float(agreement)) * at_pulse / total**1.5 * spectrum
        amplitudes = np.abs(merged)
        return np.asarray(amplitudes / (amplitudes[BAND].mean() + _TINY))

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
        bins = np.arange(p.LOW_BIN, p.HIGH_BIN)
        second = (contrast[2 * bins - 1] + 2 * contrast[2 * bins] + contrast[2 * bins + 1]) / 4
        third = (contrast[3 * bins - 1] + contrast[3 * bins] + contrast[3 * bins + 1]) / 3
        own = contrast[BAND]
        harmonics = p.HARMONIC_FLOOR + p.HARMONIC_CREDIT * own + second + p.THIRD_HARMONIC * third
        score = own**p.FUNDAMENTAL_POWER * harmonics**p.HARMONIC_POWER
        return np.asarray((p.EVIDENCE_FLOOR + score) ** p.SHARPNESS)

    def _contrast(self, amplitudes: FloatArray) -> FloatArray:
        """Power over the background's, and zero beyond the last bin."""
        smooth = smooth_both_ways(amplitudes[p.LOW_BIN :], p.BACKGROUND_SPREAD, _BACKGROUND_START)
        earlier = smooth if self._background is None else self._background
        self._background = earlier + p.BACKGROUND_GAIN * (smooth - earlier)
        contrast = np.zeros(3 * p.HIGH_BIN)
        contrast[p.LOW_BIN : p.BINS] = amplitudes[p.LOW_BIN :] ** 2 / (
            self._background**2 + p.BACKGROUND_FLOOR
        )
        return contrast
