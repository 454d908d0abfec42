"""Seeded randomness as a function of time, so that it is the same at any sample rate."""

import math
import zlib

import numpy as np

from ppgrig.samples import FloatArray

_MARGIN_S = 10.0  # curves reach this far past both ends of the scenario
_SPLINE_RMS = math.sqrt(151 / 315)  # of a cubic B-spline through unit white noise


class Chance:
    """Independent named streams: drawing more from one never moves another."""

    def __init__(self, seed: int, duration_s: float) -> None:
        self._seed = seed
        self._duration_s = duration_s
        self._knots: dict[str, FloatArray] = {}

    def generator(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self._seed, zlib.crc32(name.encode())])

    def curves(self, name: str, t_s: FloatArray, bandwidth_hz: float, count: int) -> FloatArray:
        """`count` smooth curves of unit RMS at the rising times `t_s`; half power at `bandwidth_hz`."""
        knots_per_s = bandwidth_hz / 0.227
        if name not in self._knots:
            length = math.ceil((self._duration_s + 2 * _MARGIN_S) * knots_per_s) + 4
            self._knots[name] = self.generator(name).standard_normal((length, count))
        position = (t_s + _MARGIN_S) * knots_per_s
        index = position.astype(np.intp)
        part = position - index
        knots = self._knots[name][index[0] : index[-1] + 4].T / (6 * _SPLINE_RMS)
        a, b, c, d = knots[:, :-3], knots[:, 1:-2], knots[:, 2:-1], knots[:, 3:]
        index -= index[0]
        values = (d - a + 3 * (b - c)).take(index, axis=1)
        for coefficient in (3 * (a + c) - 6 * b, 3 * (c - a), a + 4 * b + c):
            values *= part
            values += coefficient.take(index, axis=1)
        return values

    def curve(self, name: str, t_s: FloatArray, bandwidth_hz: float) -> FloatArray:
        return self.curves(name, t_s, bandwidth_hz, 1).ravel()
