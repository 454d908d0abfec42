"""TDHR with an LSTM correction in place of the motion gate. docs/algorithms/tdhr-lstm.md names our choices.

Wójcikowski, Sensors 22:164, 2022. Equation numbers in this package are his.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from ppgrig.models.tdhr_lstm.network import accel_level_mg, normalise, predict, sequence_offsets
from ppgrig.models.tdhr_lstm.weights import SHIPPED_WEIGHTS, Weights, load_weights
from ppgrig.samples import FloatArray, Reading, Samples

_RATE_HZ = 32
# A higher edge weakens the arm's swing. On a still wrist it would leave only a slow pulse's harmonics.
_STILL_BAND_HZ, _SWINGING_BAND_HZ = (0.6, 3.5), (0.9, 3.5)
_SWINGING_MG = 100
_STEPS_PER_UNIT = 2048  # the peak detector takes 15-bit integers
_BLOCK_SAMPLES = 8192


def estimate(
    samples: Samples, window_samples: int = 1024, network: bool = True, weights: Path = SHIPPED_WEIGHTS
) -> list[Reading]:
    """Without the network, the normalised PPG goes straight to the filter."""
    # These bring in SciPy, which the build does not need to read the weights.
    from ppgrig.models import contact, tdhr

    def estimate_spell(spell: Samples, faint: list[bool]) -> Iterator[tuple[float | None, None]]:
        inputs = normalise(spell)
        pulse = correct(inputs, trained) if network else inputs[:, 0]
        swinging = accel_level_mg(spell) > _SWINGING_MG
        for count, is_faint in enumerate(faint, start=1):
            end = count * tdhr.SAMPLES_PER_READING
            span = slice(max(end - window_samples, 0), end)
            band_hz = _SWINGING_BAND_HZ if swinging[span].any() else _STILL_BAND_HZ
            window = filter_both_ways(pulse[span], band_hz)
            peaks = tdhr.find_peaks(np.trunc(window * _STEPS_PER_UNIT).clip(-0x3FFF, 0x3FFF))
            never_gated = np.zeros(window.size, dtype=np.bool_)
            yield None if is_faint else tdhr.rate_from_peaks(peaks, never_gated, window_samples), None

    trained = load_weights(weights)
    return contact.estimate_by_spell(samples, tdhr.SAMPLES_PER_READING // tdhr.RATE_HZ, estimate_spell)


def filter_both_ways(window: FloatArray, band_hz: tuple[float, float]) -> FloatArray:
    """An eighth-order Butterworth band-pass, forwards and then backwards for zero phase."""
    from scipy import signal

    sections = _design(band_hz)
    forwards = signal.sosfilt(sections, window - window.mean())
    return np.asarray(signal.sosfilt(sections, forwards[::-1])[::-1], dtype=np.float64)


def correct(inputs: FloatArray, weights: Weights) -> FloatArray:
    """The network's output at every sample. Inputs from before the first are zero."""
    offsets = sequence_offsets(weights.shape.length, weights.shape.spacing)
    padded = np.pad(inputs, ((-offsets[0], 0), (0, 0)))
    newest = np.arange(-offsets[0], len(padded))
    parameters = weights.parameters()
    blocks = np.split(newest, range(_BLOCK_SAMPLES, newest.size, _BLOCK_SAMPLES))
    return np.concatenate([predict(parameters, padded[offsets[:, np.newaxis] + block]) for block in blocks])


@cache
def _design(band_hz: tuple[float, float]) -> FloatArray:
    from scipy import signal

    return np.asarray(signal.butter(4, band_hz, "bandpass", fs=_RATE_HZ, output="sos"), dtype=np.float64)
