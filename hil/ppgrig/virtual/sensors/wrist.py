"""What the virtual sensors are strapped to: a wrist at rest, or a signal."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ppgrig.samples import BASELINE_COUNTS, PULSE_COUNTS, FloatArray, Samples
from ppgrig.sensor_faults import Chips

RESTING_BPM = 72

_RESTING_RATE_HZ = 128
_RESTING_LOOP_S = 10  # a whole number of beats
_RESTING_AMBIENT_COUNTS = 150
_RESTING_GRAVITY_G = (0.10, -0.20, 0.9747)
_LIGHT_NOISE_COUNTS = 2.0
_ACCEL_NOISE_G = 0.001
_ZERO_RATE_DECIDPS, _GYRO_NOISE_DECIDPS = (4, -7, 2), 0.7
_LONGEST_WAIT_S = 2.0  # for the optical sensor, which some firmware never starts
_ACCEL, _GYRO = slice(2, 5), slice(5, 8)


class _Track:
    """Rows of reflected and ambient counts, x, y, z in g, and any gyroscope, to be read at any time."""

    def __init__(self, rate_hz: float, rows: FloatArray, loops: bool) -> None:
        self._rate_hz = rate_hz
        self._count = rows.shape[1]
        self._loops = loops
        closed = np.hstack([rows, rows[:, :1] if loops else rows[:, -1:]])
        # A memoryview gives single floats several times faster than an array does.
        self._rows: list[Sequence[float]] = [np.ascontiguousarray(row).data for row in closed]

    def at(self, t_s: float, rows: slice) -> list[float]:
        index, share = self._place(t_s)
        return [row[index] + share * (row[index + 1] - row[index]) for row in self._rows[rows]]

    def mean_light(self, times_s: Sequence[float]) -> tuple[float, float]:
        reflected, ambient = self._rows[0], self._rows[1]
        reflected_sum = ambient_sum = 0.0
        for t_s in times_s:
            index, share = self._place(t_s)
            reflected_sum += (before := reflected[index]) + share * (reflected[index + 1] - before)
            ambient_sum += (before := ambient[index]) + share * (ambient[index + 1] - before)
        return reflected_sum / len(times_s), ambient_sum / len(times_s)

    def _place(self, t_s: float) -> tuple[int, float]:
        place = t_s * self._rate_hz
        if not 0 <= place < self._count:
            place = place % self._count if self._loops else max(place, 0)
        index = int(place) if place < self._count else self._count - 1
        return index, place - index


class Wrist:
    def __init__(self) -> None:
        self.on_begin: Callable[[float], None] = lambda now_s: None
        self._track = _resting_track()
        self._cued: _Track | None = None
        self._started_s = self._cued_s = 0.0
        self._light_stuck_s: float | None = None
        self._motion_stuck_s: float | None = None

    def cue(self, samples: Samples, now_s: float) -> None:
        """Rest until the next begin(). If that is long in coming, the motion plays as from now."""
        self._cued_s = now_s
        ambient = samples.ambient_counts.astype(np.float64)
        gyro = [] if samples.gyro_decidps is None else [samples.gyro_decidps / 10]
        rows = np.vstack([samples.ppg_counts[0] - ambient, ambient, samples.accel_mg / 1000, *gyro])
        self._track = _resting_track()
        self._cued = _Track(samples.rate_hz, rows, loops=False)

    def begin(self, now_s: float) -> None:
        """Play the cued signal, if there is one. Its last values hold after it ends."""
        if self._cued:
            self._track, self._cued, self._started_s = self._cued, None, now_s
            self.on_begin(now_s)

    def stick(self, chips: Chips, now_s: float) -> None:
        """These chips go on seeing this moment, and the others see the signal again."""
        self._light_stuck_s = (self._light_stuck_s or now_s) if chips & Chips.PPG else None
        self._motion_stuck_s = (self._motion_stuck_s or now_s) if chips & Chips.IMU else None

    def light_counts(self, began_s: float, length_s: float) -> tuple[float, float]:
        """Reflected and ambient light over a measurement, as a BH1790GLC counts them at 10 mA and 0.3 ms."""
        if self._light_stuck_s:
            began_s, length_s = self._light_stuck_s, 0
        zero_s = self._started_s
        return self._track.mean_light(
            (
                began_s + 1 / 6 * length_s - zero_s,
                began_s + 1 / 2 * length_s - zero_s,
                began_s + 5 / 6 * length_s - zero_s,
            )
        )

    def accel_g(self, now_s: float) -> list[float]:
        return self._motion(now_s, _ACCEL)

    def gyro_dps(self, now_s: float) -> list[float]:
        """Empty if the signal has no gyroscope."""
        return self._motion(now_s, _GYRO)

    def _motion(self, now_s: float, rows: slice) -> list[float]:
        if self._cued and now_s - self._cued_s > _LONGEST_WAIT_S:
            return self._cued.at(now_s - self._cued_s, rows)
        return self._track.at((self._motion_stuck_s or now_s) - self._started_s, rows)


def resting_samples() -> Samples:
    """The wrist at rest, as a loop for a stand-in. Its gyroscope has a chip's offset and noise."""
    reflected, ambient, *accel_g = _resting_rows()
    gyro = np.random.default_rng(0).normal(_ZERO_RATE_DECIDPS, _GYRO_NOISE_DECIDPS, (ambient.size, 3)).T
    return Samples(
        _RESTING_RATE_HZ,
        np.rint([reflected + ambient]).astype(np.uint16),
        np.rint(ambient).astype(np.uint16),
        np.rint(np.multiply(accel_g, 1000)).astype(np.int16),
        gyro_decidps=np.rint(gyro).astype(np.int16),
    )


@cache
def _resting_track() -> _Track:
    return _Track(_RESTING_RATE_HZ, _resting_rows(), loops=True)


def _resting_rows() -> FloatArray:
    phase = 2 * np.pi * RESTING_BPM / 60 * np.arange(_RESTING_LOOP_S * _RESTING_RATE_HZ) / _RESTING_RATE_HZ
    pulse = np.sin(phase) + 0.25 * np.sin(2 * phase)
    levels = [BASELINE_COUNTS - _RESTING_AMBIENT_COUNTS, _RESTING_AMBIENT_COUNTS, *_RESTING_GRAVITY_G]
    noise = [_LIGHT_NOISE_COUNTS] * 2 + [_ACCEL_NOISE_G] * 3
    rows = np.random.default_rng(0).normal(levels, noise, (phase.size, len(levels))).T
    rows[0] -= PULSE_COUNTS * pulse / np.ptp(pulse)
    return rows
