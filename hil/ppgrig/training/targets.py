"""The ideal pulse that the network learns to give, from known beats or by the paper's Eq. 1-6."""

import itertools

import numpy as np
from scipy import ndimage, signal

from ppgrig.models import tdhr
from ppgrig.samples import FloatArray, Samples

_TROUGH_GAIN = 0.3  # G of Eq. 6
_COUNT_DOUBT = 0.25  # Eq. 2 has 0.5, which always holds
_SHORTEST_STILL_SAMPLES = 4 * tdhr.RATE_HZ
_LONGEST_BRIDGE_S = 32.0  # the length of the paper's captures
_PERIOD_RANGE_S = (0.24, 2.0)
_PERIOD_SCATTER = 0.25  # of the median; more means a missed or a false peak
_WINDOW_SAMPLES = 1024
_PULSE_BAND_HZ = [0.5, 3.5]


def bridge_beats(before_s: FloatArray, after_s: FloatArray) -> FloatArray | None:
    """The beats between two runs of known ones (Eq. 1-5), or None if their number is in doubt."""
    period_a, period_b = before_s[-1] - before_s[-2], after_s[1] - after_s[0]
    gap_s = after_s[0] - before_s[-1]
    periods = gap_s / ((period_a + period_b) / 2)
    count = round(periods)
    if count < 1 or abs(periods - count) > _COUNT_DOUBT or gap_s > _LONGEST_BRIDGE_S:
        return None
    periods_s = period_a + 2 * np.arange(1, count + 1) * (gap_s / count - period_a) / (count + 1)
    return np.asarray(before_s[-1] + np.cumsum(periods_s)[:-1])


def infer_beats(samples: Samples) -> list[FloatArray]:
    """Unbroken runs of beat times: detected while the wrist is still, and bridged across movement."""
    runs: list[FloatArray] = []
    for beats_s in _still_beats(samples):
        between_s = bridge_beats(runs[-1], beats_s) if runs else None
        if between_s is None:
            runs.append(beats_s)
        else:
            runs[-1] = np.concatenate([runs[-1], between_s, beats_s])
    return runs


def beat_phase(runs: list[FloatArray], count: int) -> FloatArray:
    """For each sample, radians from the beat before it; NaN outside a run or in an impossible period."""
    t_s = np.arange(count) / tdhr.RATE_HZ
    phase = np.full(count, np.nan)
    for start_s, end_s in itertools.chain.from_iterable(map(itertools.pairwise, runs)):
        if _PERIOD_RANGE_S[0] <= end_s - start_s <= _PERIOD_RANGE_S[1]:
            span = slice(*np.searchsorted(t_s, (start_s, end_s)))
            phase[span] = 2 * np.pi * (t_s[span] - start_s) / (end_s - start_s)
    return phase


def align_phase(phase: FloatArray, ppg: FloatArray) -> FloatArray:
    """Moves phase zero to the PPG's crest, wherever the beats were timed: R wave, foot or trough."""
    return np.asarray(phase - np.angle(np.nansum(ppg * np.exp(1j * phase))))


def ideal_pulse(phase: FloatArray) -> FloatArray:
    """A sinusoid with its crests at phase zero and its troughs flattened (Eq. 6)."""
    wave = np.cos(phase)
    return np.where(wave >= 0, wave, _TROUGH_GAIN * wave)


def _still_beats(samples: Samples) -> list[FloatArray]:
    """The paper's time windows A and B, which the motion gate marks here in place of an operator."""
    still = ~tdhr.remove_spikes(tdhr.find_jolts(samples.accel_mg))
    sections = signal.butter(2, _PULSE_BAND_HZ, "bandpass", fs=tdhr.RATE_HZ, output="sos")
    found = []
    for (span,) in ndimage.find_objects(ndimage.label(still)[0]):
        if span.stop - span.start < _SHORTEST_STILL_SAMPLES:
            continue
        counts = samples.ppg_counts[0, span].astype(np.float64)
        pulse = signal.sosfiltfilt(sections, counts - counts[0])
        start = span.start
        for window in np.array_split(pulse, -(-pulse.size // _WINDOW_SAMPLES)):
            beats_s = (start + tdhr.find_peaks(window)) / tdhr.RATE_HZ
            found += _steady_runs(beats_s)
            start += window.size
    return found


def _steady_runs(beats_s: FloatArray) -> list[FloatArray]:
    if beats_s.size < 3:
        return []
    periods_s = np.diff(beats_s)
    odd = np.abs(periods_s / np.median(periods_s) - 1) > _PERIOD_SCATTER
    return [run for run in np.split(beats_s, np.flatnonzero(odd) + 1) if run.size >= 3]
