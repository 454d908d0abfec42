"""Signals with a known answer at any image's rate."""

from dataclasses import replace
from functools import cache

import numpy as np

from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.readers import find_recordings, read_recording
from ppgrig.samples import Samples
from ppgrig.scenarios.catalog import load_synthetic
from ppgrig.scoring.accuracy import align, error_figures
from tests.firmware.host_build import algorithm_info, run_on_host

BASELINE_COUNTS = 11_100

# The amplitudes of the first harmonics.
SINE, WRIST, FINGER = (1.0,), (1.0, 0.4, 0.15), (1.0, 0.9, 0.5)


def pulse(bpm, duration_s, rate_hz=100, shape=WRIST):
    """In counts about the baseline. `bpm` is one rate or one per sample."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(bpm, duration_s * rate_hz)) / 60 / rate_hz
    return 15 * sum(size * np.sin(number * (phase + 0.7)) for number, size in enumerate(shape, start=1))


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def swinging_arm(per_min, duration_s, rate_hz=100):
    swing = np.sin(2 * np.pi * per_min / 60 * np.arange(duration_s * rate_hz) / rate_hz)
    return np.array([0.8 * swing, 0.3 * swing, 1 + 0.5 * swing])


def on_wrist(ppg, accel_g=None, rate_hz=100):
    counts = np.rint([BASELINE_COUNTS + ppg]).clip(0, 0xFFFF).astype(np.uint16)
    if accel_g is None:
        accel_g = np.repeat([[0], [0], [1]], ppg.size, axis=1)
    return Samples(rate_hz, counts, np.zeros(ppg.size, np.uint16), np.rint(1000 * accel_g).astype(np.int16))


@cache
def synthetic(name, rate_hz=100, channels=1):
    return condition(load_synthetic(name).recording(rate_hz, channels), rate_hz, channels)


@cache
def recorded(path, rate_hz=100):
    recording = read_recording(path)
    return recording, condition(recording, rate_hz, 1)


def rates(readings):
    """NaN stands for no reading, and so fails any comparison with a rate."""
    return np.array([reading.bpm for reading in readings], dtype=np.float64)


def mean_figure(image, folder, figure):
    found = [recorded(path, algorithm_info(image).rate_hz) for path in find_recordings(folder)]
    return np.mean(
        [error_figures(align(run_on_host(image, samples), recording))[figure] for recording, samples in found]
    )


def started_late(estimate, samples, skipped_samples):
    """Readings on the whole signal's clock. On their own they would be scored early, and so look ahead."""
    late_s = skipped_samples / samples.rate_hz
    return [replace(reading, t_s=reading.t_s + late_s) for reading in estimate(samples[skipped_samples:])]
