"""The frequency-domain path: the rate from the highest peak of the spectrum."""

from functools import cache

import numpy as np

from ppgrig.models.mohan.shared import MAX_BPM, MIN_BPM, SPECTRUM_RATE_HZ, TINY, Candidate
from ppgrig.samples import FloatArray

_LOWESS_RADIUS = 7
_HILBERT_SIZE = 128
_FFT_SIZE = 512
_BPM_PER_BIN = 60 * SPECTRUM_RATE_HZ / _FFT_SIZE
_BAND = slice(int(MIN_BPM / _BPM_PER_BIN) + 1, int(MAX_BPM / _BPM_PER_BIN) + 1)


def lowess(values: FloatArray) -> FloatArray:
    """Each value from a line fitted to its neighbours with tricube weights."""
    return _lowess_matrix(values.size) @ values


@cache
def _lowess_matrix(count: int) -> FloatArray:
    x = (np.arange(count) - np.arange(count)[:, np.newaxis]) / _LOWESS_RADIUS
    weights = (1 - np.abs(x) ** 3).clip(min=0) ** 3
    w, wx, wxx = ((weights * x**power).sum(axis=1, keepdims=True) for power in range(3))
    return np.asarray(weights * (wxx - wx * x) / (w * wxx - wx**2))


def normalise_amplitude(values: FloatArray) -> FloatArray:
    """Divides by the Hilbert envelope."""
    positive = np.fft.fft(values, _HILBERT_SIZE)
    positive[0] = positive[_HILBERT_SIZE // 2 :] = 0
    analytic = np.fft.ifft(positive)[: values.size]
    return np.asarray(analytic.real / (np.abs(analytic) + TINY))


def estimate_from_spectrum(window: FloatArray) -> Candidate:
    """Eq. 2, with the share of the power in the peak's main lobe for Eq. 4."""
    power = np.abs(np.fft.rfft(normalise_amplitude(window - lowess(window)), _FFT_SIZE)) ** 2
    peak = _BAND.start + int(power[_BAND].argmax())
    main_lobe = _FFT_SIZE // window.size
    share = power[peak - main_lobe : peak + main_lobe + 1].sum() / (power.sum() + TINY)
    return Candidate(peak * _BPM_PER_BIN, float(share))
