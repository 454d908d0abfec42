"""TDHR with an LSTM correction in place of the motion gate. docs/algorithms/tdhr-lstm.md names our choices.

Wójcikowski, Sensors 22:164, 2022. Equation numbers in this package are his.
"""

from pathlib import Path

import numpy as np

from ppgrig.models.tdhr_lstm.network import normalise, predict, sequence_offsets
from ppgrig.models.tdhr_lstm.weights import SHIPPED_WEIGHTS, Weights, load_weights
from ppgrig.samples import FloatArray, Reading, Samples

_BAND_HZ = [0.6, 3.5]
_FAINTEST_PULSE_COUNTS = 1.5
_STEPS_PER_UNIT = 2048  # the peak detector takes 16-bit integers
_BLOCK_SAMPLES = 8192


def estimate(
    samples: Samples, window_samples: int = 1024, network: bool = True, weights: Path = SHIPPED_WEIGHTS
) -> list[Reading]:
    """Without the network, the normalised PPG goes straight to the filter."""
    from scipy import signal

    from ppgrig.models import tdhr

    if len(samples) == 0:
        return []
    inputs, ppg_level = normalise(samples)
    pulse = correct(inputs, load_weights(weights)) if network else inputs[:, 0]
    sections = signal.butter(4, _BAND_HZ, "bandpass", fs=tdhr.RATE_HZ, output="sos")
    readings = []
    for end in range(tdhr.SAMPLES_PER_READING, len(samples) + 1, tdhr.SAMPLES_PER_READING):
        window = pulse[max(end - window_samples, 0) : end]
        forwards = signal.sosfilt(sections, window - window.mean())
        both_ways = signal.sosfilt(sections, forwards[::-1])[::-1]
        peaks = tdhr.find_peaks(np.trunc(both_ways * _STEPS_PER_UNIT).clip(-0x7FFF, 0x7FFF))
        bpm = tdhr.rate_from_peaks(peaks, np.zeros(window.size, dtype=np.bool_), window_samples)
        # With no light to go on, the network would make a pulse out of the acceleration alone.
        lit = ppg_level[end - 1] >= _FAINTEST_PULSE_COUNTS
        readings.append(Reading(end / tdhr.RATE_HZ, bpm if lit else None))
    return readings


def correct(inputs: FloatArray, weights: Weights) -> FloatArray:
    """The network's output at every sample. Inputs from before the first are zero."""
    offsets = sequence_offsets(weights.shape.length, weights.shape.spacing)
    padded = np.pad(inputs, ((-offsets[0], 0), (0, 0)))
    newest = np.arange(-offsets[0], len(padded))
    parameters = weights.parameters()
    blocks = np.split(newest, range(_BLOCK_SAMPLES, newest.size, _BLOCK_SAMPLES))
    return np.concatenate([predict(parameters, padded[offsets[:, np.newaxis] + block]) for block in blocks])
