"""The few causal filters that conditioning needs. Importing scipy.signal takes as long as a short run."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ppgrig.samples import FloatArray


class Section(NamedTuple):
    """(b0 + b1/z + b2/z²) / (1 + a1/z + a2/z²)"""

    b0: float
    b1: float
    b2: float
    a1: float
    a2: float


def high_pass(corner_hz: float, rate_hz: float) -> list[Section]:
    """Butterworth, of the first order."""
    corner = _prewarped(corner_hz, rate_hz)
    gain = 1 / (1 + corner)
    return [Section(gain, -gain, 0.0, (corner - 1) * gain, 0.0)]


def band_pass(low_hz: float, high_hz: float, rate_hz: float) -> list[Section]:
    """Butterworth, of the second order at each edge."""
    low, high = _prewarped(low_hz, rate_hz), _prewarped(high_hz, rate_hz)
    centre = cmath.rect((high - low) / 2, 0.75 * math.pi)
    spread = cmath.sqrt(centre**2 - low * high)
    sections = []
    for analog_pole in (centre + spread, centre - spread):
        pole, gain = (1 + analog_pole) / (1 - analog_pole), (high - low) / abs(1 - analog_pole) ** 2
        sections.append(Section(gain, 0.0, -gain, -2 * pole.real, abs(pole) ** 2))
    return sections


def apply_sections(sections: list[Section], signal: FloatArray) -> FloatArray:
    values = signal.tolist()
    for b0, b1, b2, a1, a2 in sections:
        first = second = 0.0
        for index, value in enumerate(values):
            values[index] = result = b0 * value + first
            first = b1 * value - a1 * result + second
            second = b2 * value - a2 * result
    return np.array(values, dtype=np.float64)


def kaiser_low_pass(count: int, cutoff: float, beta: float) -> FloatArray:
    """Taps with a gain of 1. `cutoff` is a share of the Nyquist frequency."""
    taps = cutoff * np.sinc(cutoff * (np.arange(count) - (count - 1) / 2)) * np.kaiser(count, beta)
    return np.asarray(taps / taps.sum(), dtype=np.float64)


def change_rate(taps: FloatArray, rows: FloatArray, up: int, down: int) -> FloatArray:
    """As if each row were padded with zeros to `up` times its rate, filtered, and thinned by `down`."""
    depth = -(-taps.size // up)
    by_age = np.pad(taps, (0, depth * up - taps.size)).reshape(depth, up)
    newest, phases = np.divmod(np.arange(rows.shape[1] * up // down) * down, up)
    padded = np.pad(rows, ((0, 0), (depth, 0)))
    result = np.zeros((len(rows), newest.size))
    for row, total in zip(padded, result, strict=True):
        for age in reversed(range(depth)):
            total += row[depth - age :].take(newest) * by_age[age].take(phases)
    return result


def _prewarped(frequency_hz: float, rate_hz: float) -> float:
    return math.tan(math.pi * frequency_hz / rate_hz)
