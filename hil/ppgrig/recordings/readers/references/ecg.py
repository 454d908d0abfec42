"""Beats in an ECG. Where the signal is too noisy to be sure, there is no reference."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ppgrig.recordings.readers.references.track import Track, add_placed, beats_track, running_median
from ppgrig.recordings.readers.source import Source
from ppgrig.samples import FloatArray

LOWEST_RATE_HZ = 50.0

_QRS_BAND_HZ = (8.0, 22.0)
_QRS_S = 0.1
_REFRACTORY_S = 0.25
_JUDGED_S = 60
_LEAST_QRS_POWER = 0.15  # over that in the band of the pulse
_BLOCK_S = 2.0  # holds a beat at 30 bpm
_LEAST_HEIGHT = 0.4  # of the beats nearby
_LEAST_LIKENESS = 0.6  # to the usual beat's shape
_LEAST_CONTRAST = 2.0  # of the beats nearby over what lies between them
_LEAST_STEADY_SHARE = 0.7
_STEADY_STEP = 0.2
_USUAL_OF_BEATS = 31
_LEAST_COVER = 0.8  # of the windows, to be preferred to a rate that the file gives


def find_beats(ecg: FloatArray, rate_hz: float, origin: str) -> Track | None:
    """The beats, in seconds from the first sample."""
    from scipy import ndimage, signal  # slow to import, and most recordings have no ECG

    known = np.isfinite(ecg)
    block = round(_BLOCK_S * rate_hz)
    if rate_hz < LOWEST_RATE_HZ or known.sum() < 2 * block or np.ptp(ecg[known]) == 0:
        return None
    filled = np.interp(np.arange(ecg.size), np.flatnonzero(known), ecg[known])
    qrs = signal.sosfiltfilt(signal.butter(2, _QRS_BAND_HZ, "bandpass", fs=rate_hz, output="sos"), filled)
    half = round(_QRS_S * rate_hz)
    envelope = np.sqrt(ndimage.uniform_filter1d(qrs**2, half).clip(0))
    blocks = envelope[: envelope.size // block * block].reshape(-1, block)
    heights, floors = (
        running_median(blocks.max(axis=1), 5),
        running_median(np.quantile(blocks, 0.3, axis=1), 5),
    )
    peaks = signal.find_peaks(envelope, distance=_REFRACTORY_S * rate_hz)[0]
    near = np.minimum(peaks // block, heights.size - 1)
    clear = (envelope[peaks] > _LEAST_HEIGHT * heights[near]) & (
        heights[near] > _LEAST_CONTRAST * floors[near]
    )
    peaks = peaks[clear & (peaks >= 2 * half) & (peaks < ecg.size - 2 * half)]
    if peaks.size < 4:
        return None
    times_s = _alike(qrs, peaks, half) / rate_hz
    if times_s.size < 4:
        return None
    times_s = _without_extras(times_s)
    return _where_steady(beats_track(origin, "counted", times_s[1:], np.diff(times_s)))


def is_ecg(values: FloatArray, rate_hz: float) -> bool:
    """A PPG has next to no power where the QRS complex has it, and noise there has no beats."""
    values = values[: round(_JUDGED_S * rate_hz)]
    power = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(values.size))) ** 2
    hz = np.fft.rfftfreq(values.size, 1 / rate_hz)
    qrs, pulse = (power[(hz > low) & (hz < high)].sum() for low, high in (_QRS_BAND_HZ, (0.7, 4.0)))
    return bool(qrs > _LEAST_QRS_POWER * pulse) and find_beats(values, rate_hz, "") is not None


def _alike(qrs: FloatArray, peaks: NDArray[np.intp], half: int) -> NDArray[np.intp]:
    """The peaks that have the usual beat's shape, each moved onto its R wave."""
    around = np.arange(-half, half + 1)
    shapes = qrs[peaks[:, None] + around]
    sign = 1 if np.median(shapes.max(axis=1)) >= np.median(-shapes.min(axis=1)) else -1
    peaks = peaks + around[np.argmax(sign * shapes, axis=1)]
    shapes = qrs[peaks[:, None] + around]
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-30)
    usual = np.median(shapes, axis=0)
    return np.unique(peaks[shapes @ usual > _LEAST_LIKENESS * np.linalg.norm(usual)])


def _without_extras(times_s: FloatArray) -> FloatArray:
    """A peak is noise if the beats before and after it are just one usual interval apart."""
    usual_s = running_median(np.diff(times_s), _USUAL_OF_BEATS)
    shares = (times_s[2:] - times_s[:-2]) / usual_s[1:]
    misfits = np.pad(np.abs(shares - 1), 2, constant_values=np.inf)
    own, before, after = misfits[1:-1], misfits[:-2], misfits[2:]
    return times_s[~((own < _STEADY_STEP) & (own < before) & (own <= after))]


def _where_steady(track: Track) -> Track | None:
    """Peaks of noise come at any interval, and a heart's do not."""
    usual_bpm = running_median(np.nan_to_num(track.bpm))
    steady = np.abs(track.bpm - usual_bpm) < _STEADY_STEP * usual_bpm
    share = np.convolve(np.pad(steady, 7, mode="reflect"), np.ones(15) / 15, "valid")
    bpm = np.where(share >= _LEAST_STEADY_SHARE, track.bpm, np.nan)
    return replace(track, bpm=bpm) if np.isfinite(bpm).mean() > 0.25 else None


def add_ecg(source: Source, ecg: FloatArray, rate_hz: float, name: str) -> Source:
    """For an ECG that starts with the PPG. Its beats replace a rate in the file, if they are whole."""
    track = find_beats(ecg, rate_hz, f"beats found in the ECG '{name}'")
    if track is None:
        cause = "holds no clear beats" if rate_hz >= LOWEST_RATE_HZ else f"is under {LOWEST_RATE_HZ:g} Hz"
        return source.with_notes(f"The ECG '{name}' {cause}, so it is no reference.")
    found = add_placed(source, track)
    bpm = found.recording.reference_bpm
    is_patchy = bpm is None or np.isfinite(bpm).mean() < _LEAST_COVER
    return source if source.reference and is_patchy else found
