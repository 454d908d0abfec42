"""Turns a recording into what the sensors would have given: the image's rate, in counts and mg.

Every step looks only backwards, so cutting a recording short never changes an earlier reading.
"""

import bisect
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ppgrig.recordings import filters
from ppgrig.recordings.recording import Recording
from ppgrig.samples import BASELINE_COUNTS, PULSE_COUNTS, FloatArray, Samples

_STILL_WRIST_G = np.array([[0.0], [0.0], [1.0]])
_FILTER_HALF_WIDTH = 4  # in periods of the slower rate; also the resampler's delay
_DRIFT_CORNER_HZ = 0.1
_PULSE_BAND_HZ = (0.5, 4.0)
_GAIN_BLOCK_S = 1.5  # holds one whole beat at 40 bpm
_GAIN_HISTORY_BLOCKS = 200


def condition(recording: Recording, rate_hz: int, channels: int) -> Samples:
    ppg = resample(recording.ppg[:channels], recording.rate_hz, rate_hz)
    count = ppg.shape[1]
    ambient = np.zeros(count)
    if not recording.ppg_in_counts:
        ppg = np.array([_scale_to_counts(channel, rate_hz) for channel in ppg])
    elif recording.ambient is not None:
        ambient = resample(recording.ambient[np.newaxis], recording.rate_hz, rate_hz)[0]
    if recording.accel_g is None:
        accel_g = np.repeat(_STILL_WRIST_G, count, axis=1)
    else:
        accel_g = resample(recording.accel_g, recording.rate_hz, rate_hz)
    gyro_decidps = None
    if recording.gyro_dps is not None:
        gyro_decidps = _to_int16(10 * resample(recording.gyro_dps, recording.rate_hz, rate_hz))
    return Samples(
        rate_hz,
        np.rint(ppg).clip(0, 0xFFFF).astype(np.uint16),
        np.rint(ambient).clip(0, 0xFFFF).astype(np.uint16),
        _to_int16(1000 * accel_g),
        recording.wearer,
        gyro_decidps,
    )


def _to_int16(rows: FloatArray) -> NDArray[np.int16]:
    return np.rint(rows).clip(-0x7FFF, 0x7FFF).astype(np.int16)


def resample(rows: FloatArray, from_hz: float, to_hz: float) -> FloatArray:
    """Band-limited resampling of each row, delayed by the filter's half width instead of looking ahead."""
    ratio = Fraction(from_hz / to_hz).limit_denominator(2000)
    if ratio == 1:
        return rows
    up, down = ratio.denominator, ratio.numerator
    slower = max(up, down)
    taps = filters.kaiser_low_pass(2 * _FILTER_HALF_WIDTH * slower + 1, 0.8 / slower, beta=6.0)
    # Unit gain in every phase, or a baseline far above the pulse would come out as a tone.
    phases = np.arange(taps.size) % up
    taps /= np.bincount(phases, taps)[phases]
    first = rows[:, :1]
    return filters.change_rate(taps, rows - first, up, down) + first


def _scale_to_counts(ppg: FloatArray, rate_hz: int) -> FloatArray:
    """A slow automatic gain that brings the typical swing so far to a wrist pulse's."""
    if ppg.size == 0:
        return ppg
    level = ppg - ppg[0]
    steady = filters.apply_sections(filters.high_pass(_DRIFT_CORNER_HZ, rate_hz), level)
    band = filters.band_pass(_PULSE_BAND_HZ[0], min(_PULSE_BAND_HZ[1], 0.45 * rate_hz), rate_hz)
    pulse = filters.apply_sections(band, level)
    block = round(_GAIN_BLOCK_S * rate_hz)
    swing = _typical_swing(pulse, level, block)
    gain = np.divide(PULSE_COUNTS, swing, out=np.zeros_like(swing), where=swing > 0)
    return np.asarray(BASELINE_COUNTS + gain * steady, dtype=np.float64)


def _typical_swing(pulse: FloatArray, level: FloatArray, block: int) -> FloatArray:
    """For each sample, the median peak-to-peak swing of the recent blocks that were not flat."""
    swing = np.empty_like(pulse)
    history: list[float] = []
    ranked: list[float] = []
    ramp = np.arange(1, block + 1) / block
    for start in range(0, pulse.size, block):
        span = slice(start, start + block)
        if ranked:
            # Glide to the new median: a step in gain would look like a beat.
            previous, median = swing[start - 1], ranked[(len(ranked) - 1) // 2]
            swing[span] = (previous + (median - previous) * ramp)[: pulse[span].size]
        else:
            # The band-pass is slow to rise, and alone would give the first samples a huge gain.
            swing[span] = 2 * np.maximum.accumulate(np.maximum(np.abs(pulse[span]), np.abs(level[span])))
        if np.ptp(level[span]) > 0:
            history.append(float(np.ptp(pulse[span])))
            bisect.insort(ranked, history[-1])
            if len(history) > _GAIN_HISTORY_BLOCKS:
                ranked.remove(history.pop(0))
    return swing
