"""The filtered signals at 16 Hz, and the weights that even out bursts in them."""

import numpy as np
from scipy import signal

from ppgrig.models.tracker import parameters as p
from ppgrig.samples import FloatArray

_ENVELOPE_START = 8


def after_settling(rows: FloatArray) -> FloatArray:
    """Zero while the sensor settles, and the change since then afterwards."""
    change = rows - rows[:, p.SETTLING_SAMPLES - 1, np.newaxis]
    change[:, : p.SETTLING_SAMPLES] = 0
    return change


def roughness_per_hop(rows: FloatArray) -> FloatArray:
    """The energy of each row's second difference, which noise has and a pulse has not."""
    bends = np.diff(rows, 2, prepend=np.zeros((len(rows), 2)))
    return np.asarray(np.sum(bends.reshape(len(rows), -1, p.SAMPLES_PER_READING) ** 2, axis=2))


def filter_rows(rows: FloatArray) -> FloatArray:
    """Band-passes each row, halves its rate and tilts it against the low frequencies."""
    sections = np.vstack(
        [
            signal.butter(2, p.HIGHPASS_HZ, "highpass", fs=p.RATE_HZ, output="sos"),
            signal.butter(2, p.LOWPASS_HZ, "lowpass", fs=p.RATE_HZ, output="sos"),
        ]
    )
    halved = signal.sosfilt(sections, rows)[:, 1::2]
    return np.asarray(signal.lfilter([1, -p.EMPHASIS], [1], halved))


def smooth_both_ways(values: FloatArray, gain: float, start_count: int) -> FloatArray:
    """One pole up the array and one back, starting from the mean of the first values."""
    keep = 1 - gain
    up, _ = signal.lfilter([gain], [1, -keep], values, zi=[keep * values[:start_count].mean()])
    down, _ = signal.lfilter([gain], [1, -keep], up[::-1], zi=[keep * up[-1]])
    return np.asarray(down[::-1])


def levelling_weights(power: FloatArray) -> FloatArray:
    """Near 1 where the signal is at its usual strength, and small in a burst."""
    envelope = smooth_both_ways(power, p.ENVELOPE_GAIN, _ENVELOPE_START) + p.QUANTISATION_POWER
    usual = np.mean(envelope**-0.5) ** -2
    return np.asarray(np.sqrt((1 + p.ENVELOPE_FLOOR) * usual / (envelope + p.ENVELOPE_FLOOR * usual)))
