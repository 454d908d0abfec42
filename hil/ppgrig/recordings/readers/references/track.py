"""Heart rates or beats on their own clock, and from them the reference of each scoring window."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppgrig.recordings.readers import clocks
from ppgrig.recordings.readers.source import Source
from ppgrig.recordings.readers.streams import plausible, window_means
from ppgrig.recordings.recording import HOP_S, WINDOW_S, window_starts_s
from ppgrig.samples import FloatArray

_NEIGHBOURS = 11
_BELIEVED_SHARE = (0.6, 1.5)  # of the neighbours' interval: outside lie a false beat and a missed one
_LONGEST_SILENCE_S = 15.0  # a watch that records "smartly" writes a rate only when it changes


@dataclass(frozen=True)
class Track:
    origin: str
    clock: clocks.Kind
    stamps_s: FloatArray
    bpm: FloatArray  # for beats, from the interval that ends at each; NaN where it is not believed
    is_beats: bool = False


def running_median(values: FloatArray, size: int = _NEIGHBOURS) -> FloatArray:
    padded = np.pad(values, size // 2, mode="reflect" if values.size > 1 else "edge")
    return np.asarray(np.median(sliding_window_view(padded, size), axis=1))


def beats_track(origin: str, clock: clocks.Kind, stamps_s: FloatArray, intervals_s: FloatArray) -> Track:
    """Intervals are exact and a phone's stamps are not, so those only say where a run of beats lies."""
    elapsed_s = np.cumsum(intervals_s)
    share = intervals_s / running_median(intervals_s)
    believed = (share > _BELIEVED_SHARE[0]) & (share < _BELIEVED_SHARE[1])
    # A false beat cuts an interval in two, and the longer piece could pass for a whole one.
    believed &= ~((np.convolve(share <= _BELIEVED_SHARE[0], np.ones(3))[1:-1] > 0) & (share < 0.9))
    bpm = np.where(believed, plausible(60 / intervals_s), np.nan)
    return Track(origin, clock, elapsed_s + running_median(stamps_s - elapsed_s), bpm, is_beats=True)


def add_track(source: Source, track: Track, offset_s: float = 0) -> Source | None:
    """None if the track and the recording share no time."""
    aligned = clocks.align(track.stamps_s, track.clock, source.clock, source.recording.duration_s, offset_s)
    if aligned is None:
        return None
    if aligned.how:
        source = source.with_notes(
            f"The reference, {track.origin}, {aligned.how} --reference-offset moves it."
        )
    return add_placed(source, replace(track, stamps_s=aligned.times_s))


def add_placed(source: Source, track: Track) -> Source:
    """For a track whose stamps are in signal time."""
    duration_s = source.recording.duration_s
    order = np.argsort(track.stamps_s, kind="stable")
    times_s, bpm = track.stamps_s[order], plausible(track.bpm[order])
    means = (_beat_means if track.is_beats else _rate_means)(times_s, bpm, duration_s)
    source = source.with_reference(means, track.origin)
    if not np.isfinite(means).any():
        return source
    beats_s = times_s[(times_s >= 0) & (times_s < duration_s)] if track.is_beats else None
    return replace(source, recording=replace(source.recording, beat_times_s=beats_s), heart=(times_s, bpm))


def _beat_means(times_s: FloatArray, bpm: FloatArray, duration_s: float) -> FloatArray:
    """Beats over the time that they took, where they fill half of the window."""
    known = np.isfinite(bpm)
    intervals_s = 60 / bpm[known]
    middles_s = np.maximum.accumulate(times_s[known] - intervals_s / 2)
    totals_s = np.concatenate(([0.0], np.cumsum(intervals_s)))
    starts_s = window_starts_s(duration_s)
    first, last = np.searchsorted(middles_s, starts_s), np.searchsorted(middles_s, starts_s + WINDOW_S)
    filled_s = totals_s[last] - totals_s[first]
    means = np.full(starts_s.size, np.nan)
    np.divide(60 * (last - first), filled_s, out=means, where=filled_s >= WINDOW_S / 2)
    return means


def _rate_means(times_s: FloatArray, bpm: FloatArray, duration_s: float) -> FloatArray:
    means = window_means(times_s, bpm, duration_s)
    middles_s = window_starts_s(duration_s) + WINDOW_S / 2
    after = np.searchsorted(times_s, middles_s).clip(1, max(times_s.size - 1, 1)) % times_s.size
    inside = (middles_s > times_s[0]) & (middles_s < times_s[-1])
    bridged = np.isnan(means) & inside & (times_s[after] - times_s[after - 1] <= _LONGEST_SILENCE_S)
    return np.where(bridged, np.interp(middles_s, times_s, bpm), means)


def shifted(source: Source, offset_s: float) -> Source:
    """Moves a reference that is already one rate a window."""
    recording = source.recording
    if recording.reference_bpm is None or not offset_s:
        return source
    starts_s = np.arange(recording.reference_bpm.size) * HOP_S
    bpm = np.interp(starts_s - offset_s, starts_s, recording.reference_bpm, left=np.nan, right=np.nan)
    beats_s = None if recording.beat_times_s is None else recording.beat_times_s + offset_s
    heart = None if source.heart is None else (source.heart[0] + offset_s, source.heart[1])
    return replace(source, recording=replace(recording, reference_bpm=bpm, beat_times_s=beats_s), heart=heart)
