"""TDHR as published, with the full AMPD matrix. docs/algorithms/tdhr.md names our choices.

Wójcikowski and Pankiewicz, Sensors 20:1783, 2020. Equation numbers are theirs.
"""

import itertools
import math
import statistics

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage, signal

from ppgrig.samples import FloatArray, Reading, Samples

RATE_HZ = 32
SAMPLES_PER_READING = 64
LAMBDA_MAX = 17

_BAND_HZ = [0.5, 2.5]
_LIMIT_COUNTS = 150
_THRESHOLD_MG_SQUARED = 300  # (H * G)^2, for H = 0.0025 and G = 4 sqrt(3) g
_SHORTEST_MOVEMENT_SAMPLES = 16  # Ts = 500 ms
_LOWEST_BPM = 40
# The firmware's fixed point, without which the two could differ on which of two samples is higher.
_COEFFICIENT_BITS, _STATE_BITS, _OUTPUT_BITS = 28, 12, 4

Flags = NDArray[np.bool_]


def estimate(samples: Samples, window_samples: int = 1024, lambda_max: int = LAMBDA_MAX) -> list[Reading]:
    pulse = band_pass(samples.ppg_counts[0])
    jolted = find_jolts(samples.accel_mg)
    readings = []
    for end in range(SAMPLES_PER_READING, len(samples) + 1, SAMPLES_PER_READING):
        window = pulse[max(end - window_samples, 0) : end]
        # A movement that began before the window keeps its whole length.
        recent = jolted[max(end - window_samples - _SHORTEST_MOVEMENT_SAMPLES, 0) : end]
        moving = remove_spikes(recent)[-window.size :]
        bpm = rate_from_peaks(find_peaks(window, lambda_max), moving, window_samples)
        readings.append(Reading(end / RATE_HZ, bpm))
    return readings


def band_pass(counts: NDArray[np.uint16]) -> FloatArray:
    """The limiting biquad, then the fourth-order band-pass. Gives sixteenths of a count."""
    values = ((counts.astype(np.int64) - counts[:1]) << _STATE_BITS).tolist()
    (limiting,) = signal.butter(1, _BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
    values = _biquad(limiting, values, _LIMIT_COUNTS << _STATE_BITS)
    for section in signal.butter(2, _BAND_HZ, "bandpass", fs=RATE_HZ, output="sos"):
        values = _biquad(section, values, 2**31 - 1)
    return np.array(
        [_shift_rounding(value, _STATE_BITS - _OUTPUT_BITS) for value in values], dtype=np.float64
    )


def find_jolts(accel_mg: NDArray[np.int16]) -> Flags:
    """V of Eq. 11-12."""
    steps_mg = np.diff(accel_mg.astype(np.int64), prepend=accel_mg[:, :1])
    return np.asarray(np.square(steps_mg).sum(axis=0) > _THRESHOLD_MG_SQUARED)


def remove_spikes(jolted: Flags) -> Flags:
    """Keeps the runs that last at least Ts."""
    return np.asarray(ndimage.binary_opening(jolted, np.ones(_SHORTEST_MOVEMENT_SAMPLES, dtype=np.bool_)))


def local_maxima_scalogram(window: FloatArray) -> Flags:
    """Eq. 7: row k - 1 is 0 where a sample is above both that lie k away, and 1 otherwise."""
    scales = math.ceil(window.size / 2) - 1
    shifted = sliding_window_view(np.pad(window, scales, constant_values=np.inf), window.size)
    earlier, later = shifted[scales - 1 :: -1], shifted[scales + 1 :]
    return ~((window > earlier) & (window > later))


def best_scale(matrix: Flags) -> int:
    """λ, where γ of Eq. 4 is least."""
    return int(matrix.sum(axis=1, dtype=np.uint16).argmin()) + 1


def find_peaks(window: FloatArray, lambda_max: int = LAMBDA_MAX) -> FloatArray:
    """Peak times in samples; none if the window is too noisy (Eq. 6)."""
    matrix = local_maxima_scalogram(window)
    scale = best_scale(matrix)
    if scale > lambda_max:
        return np.empty(0)
    s = matrix[:scale].sum(axis=0)  # Eq. 8
    flat = (s[:-3] > 1) & (s[1:-2] == 1) & (s[2:-1] == 1) & (s[3:] > 1)  # Eq. 10
    return np.sort(np.concatenate([np.flatnonzero(s == 0), np.flatnonzero(flat) + 1.5]))


def rate_from_peaks(peaks: FloatArray, moving: Flags, window_samples: int) -> float | None:
    still = [
        (start, end)
        for start, end in itertools.pairwise(peaks.tolist())
        if not moving[math.floor(start) : math.ceil(end) + 1].any()
    ]
    fewest_peaks = window_samples * _LOWEST_BPM // (60 * RATE_HZ)  # Eq. 13
    if len({peak for period in still for peak in period}) < fewest_peaks:
        return None
    # A period is known to half a sample either way, so it fills two classes half a sample wide.
    classes = [end - start + offset for start, end in still for offset in (-0.25, 0.25)]
    return float(np.float32(60 * RATE_HZ / statistics.median_grouped(classes, interval=0.5)))


def _biquad(section: FloatArray, inputs: list[int], limit: int) -> list[int]:
    """Direct form I (Eq. 1), with its output limited before it feeds back (Eq. 2)."""
    b0, b1, b2, _, a1, a2 = (round(value * 2**_COEFFICIENT_BITS) for value in section.tolist())
    x1 = x2 = y1 = y2 = 0
    outputs = []
    for x in inputs:
        y = _shift_rounding(b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2, _COEFFICIENT_BITS)
        x1, x2, y1, y2 = x, x1, min(max(y, -limit), limit), y1
        outputs.append(y1)
    return outputs


def _shift_rounding(value: int, bits: int) -> int:
    return (value + (1 << (bits - 1))) >> bits
