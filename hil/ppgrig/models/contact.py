"""Whether the sensor is on skin, from the PPG alone, as in firmware/dsp/contact.c."""

from collections.abc import Callable, Iterable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from ppgrig.samples import FloatArray, Reading, Samples

_BAND_HZ = (0.5, 3.5)
_FAINT_RMS_COUNTS = 1.2
_LONGEST_FAINT_S = 8
_JUMP_SHARE = 0.25

# Takes a spell of unbroken contact and, for each reading due in it, whether the pulse is faint.
# Gives the rate and the confidence of each.
SpellEstimator = Callable[[Samples, list[bool]], Iterable[tuple[float | None, float | None]]]


class Contact(IntEnum):
    GOOD = 0
    FAINT = 1
    BROKEN = 2


def band_pass(rows: NDArray[np.generic], band_hz: tuple[float, float], rate_hz: int) -> FloatArray:
    """A fourth-order Butterworth filter along the last axis, starting at rest on the first sample."""
    values = rows.astype(np.float64)
    design = signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    return np.asarray(signal.sosfilt(design, values - values[..., :1]), dtype=np.float64)


def judge_contact(counts: NDArray[np.uint16], rate_hz: int) -> list[Contact]:
    """One verdict for each whole second."""
    seconds = counts.size // rate_hz
    if seconds == 0:
        return []
    counts = counts[: seconds * rate_hz]
    power = (band_pass(counts, _BAND_HZ, rate_hz) ** 2).reshape(seconds, rate_hz).mean(axis=1)
    faint = np.convolve(power, [0.5, 0.5])[:seconds] < _FAINT_RMS_COUNTS**2
    level = counts.reshape(seconds, rate_hz).sum(axis=1, dtype=np.int64)
    jumped = np.append(False, np.abs(np.diff(level)) > _JUMP_SHARE * level[:-1])
    verdicts, faint_s = [], 0
    for is_faint, has_jumped in zip(faint, jumped, strict=True):
        faint_s = faint_s + 1 if is_faint else 0
        if has_jumped or faint_s > _LONGEST_FAINT_S:
            verdicts.append(Contact.BROKEN)
        else:
            verdicts.append(Contact.FAINT if is_faint else Contact.GOOD)
    return verdicts


def estimate_by_spell(samples: Samples, period_s: int, estimate_spell: SpellEstimator) -> list[Reading]:
    """Runs an algorithm afresh after every break in contact, for a reading every `period_s`."""
    by_second = judge_contact(samples.ppg_counts[0], samples.rate_hz)
    verdicts = [max(by_second[end - period_s : end]) for end in range(period_s, len(by_second) + 1, period_s)]
    readings = [Reading(float((index + 1) * period_s), None) for index in range(len(verdicts))]
    breaks = [index for index, verdict in enumerate(verdicts) if verdict is Contact.BROKEN]
    step = period_s * samples.rate_hz
    for start, end in zip([0, *(index + 1 for index in breaks)], [*breaks, len(verdicts)], strict=True):
        if start < end:
            faint = [verdict is Contact.FAINT for verdict in verdicts[start:end]]
            results = estimate_spell(samples[start * step : end * step], faint)
            for index, (bpm, confidence) in enumerate(results, start):
                readings[index] = Reading(readings[index].t_s, bpm, confidence)
    return readings
