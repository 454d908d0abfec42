"""The arm's movement, as the accelerometer feels it and as it disturbs each PPG channel.

Only part of the artefact is a linear function of acceleration. The coupling drifts, the sensor
lifts on one side of a swing only, and tendons move under it without moving the watch.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ppgrig.samples import MAX_PPG_CHANNELS, FloatArray
from ppgrig.scenarios.synthesis.activities import Activity, Rhythm
from ppgrig.scenarios.synthesis.chance import Chance
from ppgrig.scenarios.synthesis.impacts import Impacts
from ppgrig.scenarios.synthesis.timeline import Stretch, Timeline, cycles

_HARMONICS = 6
_TISSUE_LAG_S = 0.08
_POOLING_COUNTS_PER_G = 60.0  # a lowered hand fills with blood and reflects less
_COUPLING_DRIFT = 0.5
_TREMOR_G = 0.0028  # no living wrist is quite still
_CHANNELS = MAX_PPG_CHANNELS  # always all of them, so that a channel is the same however many are asked for


@dataclass(frozen=True)
class Movement:
    accel_g: FloatArray  # (3, n), gravity included
    artefact_counts: FloatArray  # (MAX_PPG_CHANNELS, n)


class Arm:
    def __init__(self, timeline: Timeline, chance: Chance) -> None:
        self._timeline = timeline
        self._chance = chance
        self._strides = cycles(_strides_per_min(timeline, chance))
        build = chance.generator("build")
        self._looseness = np.exp(0.25 * build.standard_normal())
        self._roll_rad = build.uniform(-0.4, 0.4)
        # Each harmonic traces its own ellipse, and reaches each channel with its own gain and phase.
        ellipses = build.standard_normal((3, _HARMONICS)) + 1j * build.standard_normal((3, _HARMONICS))
        self._ellipses = ellipses / np.linalg.norm(ellipses, axis=0)
        log_gain = 0.3 * build.standard_normal(_HARMONICS) + 0.25 * build.standard_normal(
            (_CHANNELS, _HARMONICS)
        )
        phase = build.uniform(0, 2 * np.pi, _HARMONICS) + 0.6 * build.standard_normal((_CHANNELS, _HARMONICS))
        self._transfer = np.exp(log_gain + 1j * phase)
        directions = build.standard_normal(3) + 0.5 * build.standard_normal((_CHANNELS, 3))
        self._directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)

    def move(self, t_s: FloatArray) -> Movement:
        accel_g = np.zeros((3, t_s.size))
        artefact_counts = np.zeros((_CHANNELS, t_s.size))
        angles_rad = np.zeros((2, t_s.size))
        tremor_g = _TREMOR_G * self._chance.curves("tremor", t_s, 4.0, 3)
        for stretch, where, weight in self._timeline.blend(t_s):
            angles_rad[:, where] += weight * self._posture_rad(stretch.activity, t_s[where])
            accel_g[:, where] += weight * stretch.activity.on_wrist * tremor_g[:, where]
            strength = weight * stretch.ramp(stretch.segment.intensity, t_s[where])
            for part in self._parts(stretch, t_s[where]):
                accel_g[:, where] += strength * part.accel_g
                artefact_counts[:, where] += self._looseness * strength * part.artefact_counts
        pitch, roll = angles_rad
        gravity_g = np.array([np.sin(pitch), np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll)])
        return Movement(accel_g + gravity_g, artefact_counts - _POOLING_COUNTS_PER_G * gravity_g[0])

    def _parts(self, stretch: Stretch, t_s: FloatArray) -> list[Movement]:
        activity = stretch.activity
        parts = [self._gestures(activity, t_s)] if activity.moves else []
        return [*parts, self._rhythm(activity.rhythm, t_s)] if activity.rhythm else parts

    def _posture_rad(self, activity: Activity, t_s: FloatArray) -> FloatArray:
        usual_rad = np.array([[activity.pitch_rad], [self._roll_rad]])
        if activity.rhythm and activity.rhythm.tilt_rad:
            tilt_rad = activity.rhythm.tilt_rad * np.tanh(2 * self._turn(t_s).imag)
            usual_rad = usual_rad + np.outer([1, 0], tilt_rad)
        if not activity.turn_rad:
            return usual_rad
        # Squashing a slow curve leaves postures that are held, with quick turns between them.
        turns: FloatArray = np.tanh(4 * self._chance.curves("turns", t_s, 0.04, 2))
        return np.asarray(usual_rad + activity.turn_rad * turns)

    def _turn(self, t_s: FloatArray) -> NDArray[np.complex128]:
        """Goes round the unit circle once a stride."""
        return np.asarray(np.exp(2j * np.pi * np.interp(t_s, self._timeline.grid_s, self._strides)))

    @cached_property
    def _impacts(self) -> Impacts:
        return Impacts(self._timeline.grid_s, 2 * self._strides, self._chance)

    def _rhythm(self, rhythm: Rhythm, t_s: FloatArray) -> Movement:
        turn = self._turn(t_s)
        harmonic = np.sqrt(2) * np.exp(0.12 * self._chance.curve("vigour", t_s, 0.15)) + 0j
        accel_g = np.zeros((3, t_s.size))
        artefact_counts = np.zeros((_CHANNELS, t_s.size))
        for index, size_g in enumerate(rhythm.accel_g):
            harmonic = harmonic * turn
            accel_g += (size_g * self._ellipses[:, index, np.newaxis] * harmonic).real
            if index < len(rhythm.artefact_counts):
                wave = rhythm.artefact_counts[index] * self._transfer[:, index, np.newaxis] * harmonic
                gain, skew = _COUPLING_DRIFT * self._chance.curves(f"coupling {index}", t_s, 0.06, 2)
                artefact_counts += (1 + gain) * wave.real + skew * wave.imag
        if rhythm.impact_g:
            jolts, knocks = self._impacts.responses(t_s)
            accel_g += rhythm.impact_g * jolts
            artefact_counts += rhythm.impact_counts * knocks
        return Movement(accel_g, artefact_counts)

    def _gestures(self, activity: Activity, t_s: FloatArray) -> Movement:
        curves = self._chance.curves
        busy = self._busy(activity.busy_share, t_s)
        accel_g = activity.gesture_g * curves("gesture", t_s, 1.6, 3)
        accel_g += activity.shake_g * curves("shake", t_s, 7.0, 3)
        felt = self._directions @ curves("gesture", t_s - _TISSUE_LAG_S, 1.6, 3)
        linear = felt * (1 + _COUPLING_DRIFT * curves("grip", t_s, 0.05, _CHANNELS))
        lift = np.abs(felt) - np.sqrt(2 / np.pi)
        # The last curve of each is shared by the channels.
        unseen = curves("tendons", t_s, 1.3, _CHANNELS + 1) + curves("slip", t_s, 0.45, _CHANNELS + 1)
        rattle = curves("rattle", t_s, 3.5, _CHANNELS)
        artefact = 0.22 * rattle + 0.4 * linear + 0.5 * lift + 0.35 * unseen[:-1] + 0.45 * unseen[-1]
        return Movement(busy * accel_g / np.sqrt(3), busy * activity.gesture_counts * artefact)

    def _busy(self, share: float, t_s: FloatArray) -> FloatArray:
        """The strength of irregular movement: heavy-tailed, and zero between bursts."""
        strength = np.exp(0.45 * self._chance.curve("strength", t_s, 0.12) - 0.2)
        if share >= 1:
            return strength
        urge = self._chance.curve("bursts", t_s, 0.06) + NormalDist().inv_cdf(share)
        return strength * np.clip(0.5 + 4 * urge, 0, 1)


def _strides_per_min(timeline: Timeline, chance: Chance) -> FloatArray:
    t_s = timeline.grid_s
    cadence, unsteadiness = np.zeros((2, t_s.size))
    total_weight = np.full(t_s.size, 1e-9)
    for stretch, where, weight in timeline.blend(t_s):
        if stretch.activity.rhythm:
            cadence[where] += weight * stretch.cadence_per_min(t_s[where])
            unsteadiness[where] += weight * stretch.activity.rhythm.unsteadiness
            total_weight[where] += weight
    wander = 0.7 * (chance.curve("pace", t_s, 0.02) + chance.curve("stumble", t_s, 0.3))
    return np.asarray(cadence / total_weight / 2 * np.exp(unsteadiness * wander))
