"""Prepares each path's signal, and chooses between the paths by motion and signal quality."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import signal

from ppgrig.models.contact import band_pass, estimate_by_spell
from ppgrig.models.mohan.beats import BASELINE_SAMPLES, estimate_from_beats, impulsive_signal
from ppgrig.models.mohan.canceller import Adaptation, cancel_motion
from ppgrig.models.mohan.shared import RATE_HZ, SPECTRUM_RATE_HZ, TRACKING_RATE_HZ, WINDOW_S, Candidate
from ppgrig.models.mohan.spectrum import estimate_from_spectrum
from ppgrig.models.mohan.tracker import Tracker
from ppgrig.samples import FloatArray, Reading, Samples

_BAND_HZ = (0.5, 4.0)
_MOTION_MEMORY_S = 2.0
_REST_MOTION_G = 0.04
_SLIGHT_MOTION_G = 0.1
_MIN_RELIABILITY = 0.9
_MIN_SPECTRUM_QUALITY = 0.6
_MIN_RESTING_TRACK_QUALITY = 0.35
_MIN_FIRST_TRACK_QUALITY = 0.45
_MIN_MOVING_TRACK_QUALITY = 0.05
_FIRST_READING_S = 5


@dataclass(frozen=True)
class Signals:
    impulsive: FloatArray  # at RATE_HZ
    decimated: FloatArray  # at SPECTRUM_RATE_HZ
    cleaned: FloatArray  # at TRACKING_RATE_HZ
    motion_g: FloatArray  # the motion index, at TRACKING_RATE_HZ


def estimate(samples: Samples, adaptation: int = Adaptation.RLS, cascaded: bool = True) -> list[Reading]:
    if samples.rate_hz != RATE_HZ:
        raise ValueError(f"mohan runs at {RATE_HZ} Hz, but the samples are at {samples.rate_hz} Hz")
    estimate_spell = partial(_estimate_spell, adaptation=Adaptation(adaptation), cascaded=cascaded)
    return estimate_by_spell(samples, 1, estimate_spell)


def prepare(samples: Samples, adaptation: Adaptation, cascaded: bool) -> Signals:
    ppg = samples.ppg_counts[0].astype(np.float64) - samples.ppg_counts[0, 0]
    accel_g = samples.accel_mg / 1000
    inputs = np.vstack([ppg, accel_g, np.linalg.norm(accel_g, axis=0)])
    filtered = _decimate(band_pass(inputs, _BAND_HZ, RATE_HZ), RATE_HZ // TRACKING_RATE_HZ)
    pulse, axes_g, magnitude_g = filtered[0], filtered[1:4], filtered[4:]
    smooth = signal.sosfilt(signal.butter(4, _BAND_HZ[1], fs=RATE_HZ, output="sos"), ppg)
    share = 1 / (_MOTION_MEMORY_S * TRACKING_RATE_HZ)
    return Signals(
        impulsive=impulsive_signal(ppg),
        decimated=_decimate(smooth, RATE_HZ // SPECTRUM_RATE_HZ),
        cleaned=cancel_motion(pulse, axes_g if cascaded else magnitude_g, adaptation),
        motion_g=np.sqrt(signal.lfilter([share], [1, share - 1], (axes_g**2).sum(axis=0))),
    )


def _estimate_spell(
    samples: Samples, faint: list[bool], adaptation: Adaptation, cascaded: bool
) -> Iterator[tuple[float | None, float | None]]:
    signals = prepare(samples, adaptation, cascaded)
    tracker = Tracker()
    has_read = False
    for seconds, is_faint in enumerate(faint, start=1):
        second = slice((seconds - 1) * TRACKING_RATE_HZ, seconds * TRACKING_RATE_HZ)
        for cleaned, motion_g in np.column_stack(
            [signals.cleaned[second], signals.motion_g[second]]
        ).tolist():
            tracker.step(cleaned, motion_g)
        chosen = None
        if seconds >= _FIRST_READING_S and not is_faint:
            chosen = _select(signals, seconds, tracker, has_read)
        has_read |= chosen is not None
        yield chosen or (None, None)


def _select(signals: Signals, seconds: int, tracker: Tracker, has_read: bool) -> Candidate | None:
    motion_g = signals.motion_g[seconds * TRACKING_RATE_HZ - 1]
    if resting := _resting_estimate(signals, seconds, motion_g):
        tracker.verify(resting)
        return resting
    cleaned = _decimate(signals.cleaned, TRACKING_RATE_HZ // SPECTRUM_RATE_HZ)
    tracker.verify(estimate_from_spectrum(_window(cleaned, seconds, SPECTRUM_RATE_HZ)))
    tracked = tracker.estimate()
    return tracked if tracked.quality >= _needed_track_quality(motion_g, seconds, has_read) else None


def _needed_track_quality(motion_g: float, seconds: int, has_read: bool) -> float:
    """On a still wrist a poor signal is probably no pulse, above all before the first reading."""
    if motion_g >= _REST_MOTION_G:
        return _MIN_MOVING_TRACK_QUALITY
    if has_read:
        return _MIN_RESTING_TRACK_QUALITY
    return _MIN_SPECTRUM_QUALITY if seconds < WINDOW_S else _MIN_FIRST_TRACK_QUALITY


def _resting_estimate(signals: Signals, seconds: int, motion_g: float) -> Candidate | None:
    if motion_g < _REST_MOTION_G:
        by_beats = estimate_from_beats(_window(signals.impulsive, seconds, RATE_HZ, BASELINE_SAMPLES - 1))
        if by_beats.quality >= _MIN_RELIABILITY:
            return by_beats
    if motion_g < _SLIGHT_MOTION_G:
        by_spectrum = estimate_from_spectrum(_window(signals.decimated, seconds, SPECTRUM_RATE_HZ))
        if by_spectrum.quality >= _MIN_SPECTRUM_QUALITY:
            return by_spectrum
    return None


def _decimate(rows: FloatArray, step: int) -> FloatArray:
    return rows[..., step - 1 :: step]


def _window(values: FloatArray, seconds: int, rate_hz: int, late_by: int = 0) -> FloatArray:
    """The last WINDOW_S after `seconds`, of a signal that lacks its first `late_by` samples."""
    return values[: seconds * rate_hz - late_by][-WINDOW_S * rate_hz :]
