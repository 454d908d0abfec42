"""Segments laid end to end, and the slow courses that follow from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ppgrig.recordings.recording import Span
from ppgrig.samples import FloatArray
from ppgrig.scenarios.file_format import Segment
from ppgrig.scenarios.synthesis.activities import ACTIVITIES, Activity

GRID_STEP_S = 0.125
_GRID_MARGIN_S = 6.0  # holds the beats just outside the scenario, which shape its ends
_FADE_S = 1.0
_RISE_TIME_CONSTANT_S = 25.0
_FALL_TIME_CONSTANT_S = 45.0
_SMALLEST_STEP_BPM = 10.0


@dataclass(frozen=True)
class Stretch:
    """A segment in its place."""

    segment: Segment
    start_s: float
    end_s: float
    start_bpm: float

    @property
    def activity(self) -> Activity:
        return ACTIVITIES[self.segment.activity]

    def ramp(self, ends: tuple[float, float], t_s: FloatArray) -> FloatArray:
        return np.interp(t_s, (self.start_s, self.end_s), ends)

    def bpm(self, t_s: FloatArray) -> FloatArray:
        target_bpm = self.segment.towards_bpm
        if target_bpm is None:
            return self.ramp(self.segment.bpm or (self.start_bpm, self.start_bpm), t_s)
        constant_s = _RISE_TIME_CONSTANT_S if target_bpm > self.start_bpm else _FALL_TIME_CONSTANT_S
        return target_bpm + (self.start_bpm - target_bpm) * np.exp((self.start_s - t_s) / constant_s)

    @property
    def end_bpm(self) -> float:
        return float(self.bpm(np.array([self.end_s]))[0])

    def cadence_per_min(self, t_s: FloatArray) -> FloatArray:
        usual = self.activity.rhythm.cadence_per_min if self.activity.rhythm else 0.0
        return self.ramp(self.segment.cadence_per_min or (usual, usual), t_s)


class Timeline:
    def __init__(self, segments: Sequence[Segment]) -> None:
        self.stretches: list[Stretch] = []
        start_s = bpm = 0.0
        for segment in segments:
            start_bpm = segment.bpm[0] if segment.bpm else bpm
            stretch = Stretch(segment, start_s, start_s + segment.duration_s, start_bpm)
            self.stretches.append(stretch)
            start_s, bpm = stretch.end_s, stretch.end_bpm
        self.duration_s = start_s
        self.grid_s: FloatArray = np.arange(-_GRID_MARGIN_S, start_s + _GRID_MARGIN_S, GRID_STEP_S)
        # The first and last stretches reach outwards without end, so that neither fades.
        self._edges_s = np.array([-np.inf, *(stretch.end_s for stretch in self.stretches[:-1]), np.inf])

    def split(self, t_s: FloatArray) -> Iterator[tuple[Stretch, FloatArray]]:
        """Each stretch with its share of the rising times `t_s`."""
        return zip(self.stretches, np.split(t_s, np.searchsorted(t_s, self._edges_s[1:-1])), strict=True)

    def blend(self, t_s: FloatArray) -> Iterator[tuple[Stretch, slice, FloatArray]]:
        """The stretches that reach into `t_s`, with where, and with cross-fade weights that sum to 1."""
        first, last = np.searchsorted(self._edges_s, (t_s[0] - _FADE_S / 2, t_s[-1] + _FADE_S / 2))
        for index in range(first - 1, last):
            start_s, end_s = self._edges_s[index : index + 2]
            where = slice(*np.searchsorted(t_s, (start_s - _FADE_S / 2, end_s + _FADE_S / 2)))
            if where.stop > where.start:
                weight = _fade_in(t_s[where] - start_s) - _fade_in(t_s[where] - end_s)
                yield self.stretches[index], where, weight

    def activity_spans(self) -> tuple[Span, ...]:
        return _joined(
            [Span(s.start_s, s.end_s, s.segment.label or s.segment.activity) for s in self.stretches]
        )

    def motion_spans(self) -> tuple[Span, ...]:
        return _joined([Span(s.start_s, s.end_s) for s in self.stretches if s.activity.moves])

    def off_wrist_spans(self) -> tuple[Span, ...]:
        return _joined([Span(s.start_s, s.end_s) for s in self.stretches if not s.activity.on_wrist])

    def rate_steps_s(self) -> tuple[float, ...]:
        return tuple(
            after.start_s
            for before, after in zip(self.stretches, self.stretches[1:], strict=False)
            if abs(after.start_bpm - before.end_bpm) >= _SMALLEST_STEP_BPM and after.activity.on_wrist
        )


def cycles(per_min: FloatArray) -> FloatArray:
    """The cycles completed at each point of the grid, given their rate there."""
    return (np.cumsum(per_min) - per_min) * (GRID_STEP_S / 60)


def _fade_in(since_s: FloatArray) -> FloatArray:
    part = np.clip(since_s / _FADE_S + 0.5, 0, 1)
    return part * part * (3 - 2 * part)


def _joined(spans: list[Span]) -> tuple[Span, ...]:
    joined: list[Span] = []
    for span in spans:
        if joined and joined[-1].end_s == span.start_s and joined[-1].label == span.label:
            joined[-1] = Span(joined[-1].start_s, span.end_s, span.label)
        else:
            joined.append(span)
    return tuple(joined)
