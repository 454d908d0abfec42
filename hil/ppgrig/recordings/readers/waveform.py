"""Telling a PPG waveform from a series of heart rates, which users often give by mistake."""

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import limits
from ppgrig.samples import FloatArray

_BPM_RANGE = (30, 230)
_PULSE_BAND_HZ = (0.55, 4.0)
_BLOCK_S = 8.0
_JUDGED_BLOCKS = 40
_PEAK_OVER_NOISE = 15
_FEWEST_CHANGES_PER_S = 4


def within_bpm_range(values: FloatArray) -> bool:
    """Zeros do not count: devices write them for "no reading"."""
    given = values[np.isfinite(values) & (values != 0)]
    inside = (given >= _BPM_RANGE[0]) & (given <= _BPM_RANGE[1])
    return bool(given.size and inside.mean() > 0.98)


def bpm_series_error(name: str) -> InputError:
    return InputError(
        f"'{name}' looks like a series of heart rates in bpm, not a raw PPG waveform. The firmware needs the "
        "sensor's own samples: name their column with --ppg, and keep the rates as a column hr_bpm."
    )


def refuse_bpm_series(name: str, values: FloatArray, rate_hz: float) -> None:
    """An 8-bit PPG has the same range, so only values with no pulse in them are refused."""
    if within_bpm_range(values) and pulse_share(values, rate_hz) < 0.25:
        raise bpm_series_error(name)


def pulse_share(values: FloatArray, rate_hz: float) -> float:
    """The share of the signal in which a pulse stands out."""
    values = values[np.isfinite(values)]
    if not limits.MIN_RATE_HZ * 0.9 <= rate_hz <= values.size / 2:
        return 0.0
    # Differences make the spectrum of a wandering rate flat, and leave a pulse as a peak.
    slopes = np.diff(values)
    size = min(round(_BLOCK_S * rate_hz), slopes.size)
    blocks = slopes[: slopes.size // size * size].reshape(-1, size)
    blocks = blocks[:: len(blocks) // _JUDGED_BLOCKS + 1]
    power = np.abs(np.fft.rfft(blocks * np.hanning(size))) ** 2
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    peak = power[:, (hz >= _PULSE_BAND_HZ[0]) & (hz <= _PULSE_BAND_HZ[1])].max(axis=1)
    drift = power[:, hz < _PULSE_BAND_HZ[0]].max(axis=1)
    noise = np.median(power[:, hz <= 2 * _PULSE_BAND_HZ[1]], axis=1)
    lively = np.count_nonzero(blocks, axis=1) > _FEWEST_CHANGES_PER_S * size / rate_hz
    return float(np.mean(lively & (peak > _PEAK_OVER_NOISE * noise) & (peak > drift / 2)))
