"""What the virtual sensors are strapped to: a wrist at rest, or a signal."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ppgrig.samples import BASELINE_COUNTS, PULSE_COUNTS, FloatArray, Samples

RESTING_BPM = 72

_RESTING_RATE_HZ = 128
_RESTING_LOOP_S = 10  # a whole number of beats
_RESTING_AMBIENT_COUNTS = 150
_RESTING_GRAVITY_G = (0.10, -0.20, 0.9747)
_LIGHT_NOISE_COUNTS = 2.0
_ACCEL_NOISE_G = 0.001
_LONGEST_WAIT_S = 2.0  # for the optical sensor, which some firmware never starts


class _Track:
    """Rows of reflected counts, ambient counts and x, y, z in g, which can be read at any time."""

    def __init__(self, rate_hz: float, rows: FloatArray, loops: bool) -> None:
        self._rate_hz = rate_hz
        self._count = rows.shape[1]
        self._loops = loops
        closed = np.hstack([rows, rows[:, :1] if loops else rows[:, -1:]])
        # A memoryview gives single floats several times faster than an array does.
        self._rows: list[Sequence[float]] = [np.ascontiguousarray(row).data for row in closed]

    def at(self, t_s: float, rows: slice) -> list[float]:
        place = t_s * self._rate_hz
        place = place % self._count if self._loops else max(place, 0)
        index = min(int(place), self._count - 1)
        share = place - index
        return [row[index] + share * (row[index + 1] - row[index]) for row in self._rows[rows]]


class Wrist:
    def __init__(self) -> None:
        self._track = _resting_track()
        self._cued: _Track | None = None
        self._started_s = self._cued_s = 0.0

    def cue(self, samples: Samples, now_s: float) -> None:
        """Rest until the next begin(). If that is long in coming, the motion plays as from now."""
        self._cued_s = now_s
        ambient = samples.ambient_counts.astype(np.float64)
        rows = np.vstack([samples.ppg_counts[0] - ambient, ambient, samples.accel_mg / 1000])
        self._track = _resting_track()
        self._cued = _Track(samples.rate_hz, rows, loops=False)

    def begin(self, now_s: float) -> None:
        """Play the cued signal, if there is one. Its last values hold after it ends."""
        if self._cued:
            self._track, self._cued, self._started_s = self._cued, None, now_s

    def light_counts(self, now_s: float) -> list[float]:
        """Reflected and ambient light, as a BH1790GLC counts them at 10 mA and 0.3 ms."""
        return self._track.at(now_s - self._started_s, slice(0, 2))

    def accel_g(self, now_s: float) -> list[float]:
        if self._cued and now_s - self._cued_s > _LONGEST_WAIT_S:
            return self._cued.at(now_s - self._cued_s, slice(2, 5))
        return self._track.at(now_s - self._started_s, slice(2, 5))


@cache
def _resting_track() -> _Track:
    phase = 2 * np.pi * RESTING_BPM / 60 * np.arange(_RESTING_LOOP_S * _RESTING_RATE_HZ) / _RESTING_RATE_HZ
    pulse = np.sin(phase) + 0.25 * np.sin(2 * phase)
    levels = [BASELINE_COUNTS - _RESTING_AMBIENT_COUNTS, _RESTING_AMBIENT_COUNTS, *_RESTING_GRAVITY_G]
    noise = [_LIGHT_NOISE_COUNTS] * 2 + [_ACCEL_NOISE_G] * 3
    rows = np.random.default_rng(0).normal(levels, noise, (phase.size, len(levels))).T
    rows[0] -= PULSE_COUNTS * pulse / np.ptp(pulse)
    return _Track(_RESTING_RATE_HZ, rows, loops=True)
