"""Landings: a jolt that rings in the arm, and knocks the sensor to a new place on the skin."""

import numpy as np

from ppgrig.samples import MAX_PPG_CHANNELS, FloatArray
from ppgrig.scenarios.synthesis.chance import Chance

_RING_HZ, _RING_S = 5.0, 0.09
_KNOCK_S, _RESEAT_S = 0.06, 0.35
_FELT_LANDINGS = 4  # earlier ones have died away


class Impacts:
    def __init__(self, grid_s: FloatArray, steps: FloatArray, chance: Chance) -> None:
        """One landing at each whole number of `steps`, which counts them along `grid_s`."""
        self._times_s = np.interp(np.arange(int(steps[-1]) + 1), steps, grid_s)
        draw = chance.generator("impacts").standard_normal
        direction = draw((3, 1))
        self._jolts = direction / np.linalg.norm(direction) + 0.25 * draw((self._times_s.size, 3)).T
        # No two landings seat the sensor alike, so the accelerometer foretells only part of the artefact.
        scatter = draw((self._times_s.size, MAX_PPG_CHANNELS + 1)).T
        self._knocks = 1 + 0.5 * scatter[-1] + 0.4 * scatter[:-1]

    def responses(self, t_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The acceleration and the artefact, each with peaks of about 1."""
        accel, artefact = np.zeros((3, t_s.size)), np.zeros((MAX_PPG_CHANNELS, t_s.size))
        landed = np.searchsorted(self._times_s, t_s, "right")
        for earlier in range(1, _FELT_LANDINGS + 1):
            index = np.maximum(landed - earlier, 0)
            since_s = (t_s - self._times_s[index]) * (landed >= earlier)
            ring = np.sin(2 * np.pi * _RING_HZ * since_s) * np.exp(-since_s / _RING_S)
            knock = np.exp(-since_s / _RESEAT_S) - np.exp(-since_s / _KNOCK_S)
            accel += 1.7 * self._jolts[:, index] * ring
            artefact += 1.7 * self._knocks[:, index] * knock
        return accel, artefact
