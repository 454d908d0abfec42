"""When the heart beats, and the wave that each beat makes at the wrist."""

import numpy as np

from ppgrig.recordings.recording import WINDOW_S, window_starts_s
from ppgrig.samples import FloatArray
from ppgrig.scenarios.file_format import Pulse
from ppgrig.scenarios.synthesis.chance import Chance
from ppgrig.scenarios.synthesis.timeline import Timeline, cycles

_RESTING_BPM = 70.0
_PREMATURITY = 0.3  # an ectopic beat comes this share of an interval early; the next one is on time
_ECTOPIC_HEIGHT = 0.55
_SHAPE_BPM = np.arange(20.0, 301.0, 4.0)
_SHAPE_POINTS = 512


class Heart:
    def __init__(self, timeline: Timeline, pulse: Pulse, chance: Chance) -> None:
        t_s = self._grid_s = timeline.grid_s
        course_bpm = np.concatenate([stretch.bpm(part_s) for stretch, part_s in timeline.split(t_s)])
        # Effort quickens the breath and steadies the heart.
        effort = np.maximum(course_bpm / _RESTING_BPM, 1.0)
        breaths_per_min = pulse.breaths_per_min * effort * np.exp(0.12 * chance.curve("breath", t_s, 0.03))
        self._breaths = cycles(breaths_per_min)
        sway = 0.9 * np.sin(2 * np.pi * self._breaths) + 0.7 * chance.curve("pressure", t_s, 0.06)
        spread = pulse.variability_percent / 100 / effort**2
        beats = cycles(course_bpm * np.exp(spread * sway)) + chance.generator("first beat").random()
        peaks_s = np.interp(np.arange(1, int(beats[-1]) + 1), beats, t_s)

        intervals_s = np.gradient(peaks_s)
        jitter = chance.generator("jitter").standard_normal(peaks_s.size)
        peaks_s += 0.23 * np.interp(peaks_s, t_s, spread) * intervals_s * jitter
        ectopic = chance.generator("ectopic").random(peaks_s.size) < pulse.ectopic_per_min * intervals_s / 60
        self.peaks_s: FloatArray = peaks_s - ectopic * _PREMATURITY * intervals_s

        heights = 1 + 0.04 * chance.generator("height").standard_normal(peaks_s.size)
        heights *= np.exp(0.1 * chance.curve("tone", peaks_s, 0.02)) * (1 + 0.08 * self.breathing(peaks_s))
        self._heights = np.where(ectopic, _ECTOPIC_HEIGHT, 1.0) * heights
        self._shape_rows = np.interp(60 / intervals_s, _SHAPE_BPM, np.arange(_SHAPE_BPM.size))
        self._shapes = _beat_shapes(chance.generator("shape"))
        self._numbers = np.arange(peaks_s.size, dtype=np.float64)

    def breathing(self, t_s: FloatArray) -> FloatArray:
        return np.sin(2 * np.pi * np.interp(t_s, self._grid_s, self._breaths))

    def wave(self, t_s: FloatArray) -> FloatArray:
        """Blood volume: zero mean, about 1 from foot to peak, and highest at `peaks_s`."""
        phase = np.interp(t_s, self.peaks_s, self._numbers) % 1
        rows = np.rint(np.interp(t_s, self.peaks_s, self._shape_rows)).astype(np.intp)
        shape: FloatArray = self._shapes[rows, np.rint(phase * _SHAPE_POINTS).astype(np.intp) % _SHAPE_POINTS]
        return shape * np.interp(t_s, self.peaks_s, self._heights)

    def window_bpm(self, duration_s: float) -> FloatArray:
        """The rate in each scoring window: its whole beat intervals over the time that they take."""
        starts_s = window_starts_s(duration_s)
        first = np.searchsorted(self.peaks_s, starts_s)
        last = np.maximum(np.searchsorted(self.peaks_s, starts_s + WINDOW_S) - 1, first + 1)
        return np.asarray(60 * (last - first) / (self.peaks_s[last] - self.peaks_s[first]), dtype=np.float64)


def _beat_shapes(generator: np.random.Generator) -> FloatArray:
    """One period from peak to peak for each of `_SHAPE_BPM`: an upstroke, a run-off and a reflected wave."""
    run_off_s, echo_s, echo_height = generator.uniform((0.38, 0.36, 0.13), (0.50, 0.42, 0.22))
    period_s = 60 / _SHAPE_BPM[:, np.newaxis]
    # Systole shortens less than the period does, so a fast pulse is rounder and loses its notch.
    stretch = np.sqrt(period_s * _RESTING_BPM / 60)
    wave = np.zeros((_SHAPE_BPM.size, _SHAPE_POINTS))
    for beats_ago in range(-1, 4):
        t_s = (np.arange(_SHAPE_POINTS) / _SHAPE_POINTS + beats_ago) * period_s / stretch
        wave += np.exp(-t_s / run_off_s) / (1 + np.exp(-t_s / 0.032))
        wave += echo_height * np.minimum(stretch, 1) * np.exp(-0.5 * ((t_s - echo_s) / 0.075) ** 2)
    from_peak = (np.arange(_SHAPE_POINTS) + wave.argmax(axis=1, keepdims=True)) % _SHAPE_POINTS
    wave = np.take_along_axis(wave, from_peak, axis=1)
    return np.asarray((wave - wave.mean(axis=1, keepdims=True)) / np.ptp(wave, axis=1, keepdims=True))
