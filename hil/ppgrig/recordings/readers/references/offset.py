"""How far a reference's clock is from the PPG's, judged by the raw PPG and by no firmware.

The reference's rates say how the pulse's phase runs. At the right offset the PPG keeps in step with that
phase through every quickening and slowing, and so has the most power along it.
"""

from dataclasses import dataclass

import numpy as np

from ppgrig.recordings.readers.source import Source
from ppgrig.recordings.recording import HOP_S, WINDOW_S
from ppgrig.samples import FloatArray

WIDEST_S = 60.0

_RATE_HZ = 8.0
_STEP_S = 0.25
_BLOCK_S = 16.0
_MOST_BLOCKS = 450
_FEWEST_BLOCKS = 3
_PULSE_BAND_HZ = (0.6, 3.6)
_FAR_S = 6.0  # from the best offset, where the fit must be clearly worse
_CLEAR_LEAD = 3.0  # standard errors
_LEAST_FIT = 0.08  # of the power in the band; unrelated signals come to about 0.02


@dataclass(frozen=True)
class Suggestion:
    offset_s: float | None  # to add to the present one; None if the signals do not show it
    fits: bool  # whether the PPG pulses at the reference's rate at all


def suggest_offset(source: Source) -> Suggestion | None:
    """None if there is no reference, or too little of it."""
    recording = source.recording
    if recording.reference_bpm is None:
        return None
    middles_s = np.arange(recording.reference_bpm.size) * HOP_S + WINDOW_S / 2
    times_s, bpm = source.heart or (middles_s, recording.reference_bpm)
    if source.heart and recording.beat_times_s is not None:
        times_s = times_s - 30 / bpm  # an interval's rate belongs to its middle
    known = np.isfinite(bpm)
    block = round(_BLOCK_S * _RATE_HZ)
    covered = np.flatnonzero(np.isfinite(recording.reference_bpm[:: round(_BLOCK_S / HOP_S)]))
    chosen = covered[covered < recording.duration_s // _BLOCK_S]
    if chosen.size < _FEWEST_BLOCKS:
        return None
    samples = chosen[:: chosen.size // _MOST_BLOCKS + 1, None] * block + np.arange(block)
    pulse = _pulse(recording.ppg[0], recording.rate_hz, samples)
    margin = round(WIDEST_S * _RATE_HZ)
    grid_s = np.arange(-margin, samples.max() + margin + 1) / _RATE_HZ
    wave = np.exp(
        -2j * np.pi * np.cumsum(np.interp(grid_s, np.sort(times_s[known]), bpm[known])) / 60 / _RATE_HZ
    )
    lags = np.arange(-margin, margin + 1, round(_STEP_S * _RATE_HZ))
    fits = np.array(
        [np.abs((pulse * wave[samples + margin - lag]).sum(axis=1)) ** 2 * 2 / block for lag in lags]
    )
    best = int(fits.mean(axis=1).argmax())
    leads = fits[best] - fits[np.abs(lags - lags[best]) >= _FAR_S * _RATE_HZ]
    errors = leads.std(axis=1, ddof=1) / np.sqrt(leads.shape[1])
    is_clear = np.all(leads.mean(axis=1) > np.maximum(_CLEAR_LEAD * errors, 0.002))
    fitting = bool(fits[best].mean() >= _LEAST_FIT)
    return Suggestion(float(lags[best] / _RATE_HZ) if is_clear and fitting else None, fitting)


def _pulse(ppg: FloatArray, rate_hz: float, samples: np.ndarray) -> FloatArray:
    """Each block's pulse band at the slow rate, with a power of one."""
    totals = np.concatenate(([0.0], np.cumsum(ppg - ppg.mean())))
    edges = (np.concatenate((samples, samples[:, -1:] + 1), axis=1) - 0.5) * rate_hz / _RATE_HZ + 0.5
    means = np.diff(np.interp(edges, np.arange(totals.size), totals))
    spectra = np.fft.rfft(np.diff(means, prepend=means[:, :1]))
    hz = np.fft.rfftfreq(samples.shape[1], 1 / _RATE_HZ)
    pulse = np.fft.irfft(spectra * ((hz >= _PULSE_BAND_HZ[0]) & (hz <= _PULSE_BAND_HZ[1])))
    return np.asarray(pulse / np.maximum(np.linalg.norm(pulse, axis=1, keepdims=True), 1e-30))
