"""Signals with a known answer, for the tests of tdhr and tdhr-lstm."""

from dataclasses import replace
from functools import partial

import numpy as np

from ppgrig.recordings.recording import WINDOW_S, window_starts_s
from ppgrig.samples import Samples
from tests.firmware import wrist_signals

synthetic = partial(wrist_signals.synthetic, rate_hz=32)
recorded = partial(wrist_signals.recorded, rate_hz=32)


def from_counts(counts):
    """On a still wrist."""
    accel_mg = np.zeros((3, len(counts)), dtype=np.int16)
    accel_mg[2] = 1000
    return Samples(32, np.rint([counts]).astype(np.uint16), np.zeros(len(counts), dtype=np.uint16), accel_mg)


def sine(bpm, duration_s=60):
    return from_counts(11_100 + 20 * np.sin(2 * np.pi * bpm / 60 * np.arange(32 * duration_s) / 32))


def shaken(samples, start, count, step_mg=100):
    """With the acceleration stepping at exactly `count` samples in a row."""
    steps = np.zeros(len(samples), dtype=np.int64)
    steps[start : start + count] = step_mg * (-1) ** np.arange(count)
    accel_mg = samples.accel_mg.copy()
    accel_mg[0] += steps.cumsum().astype(np.int16)
    return replace(samples, accel_mg=accel_mg)


def full_scale_noise(duration_s=40):
    generator = np.random.default_rng(1)
    samples = from_counts(0xFFFF * generator.integers(2, size=32 * duration_s))
    return replace(samples, accel_mg=generator.choice(np.int16([-32768, 32767]), (3, len(samples))))


def write_e4_csv(data_folder, folder):
    """Seconds 150 to 1,450 of the E4 recording, before the exercise, in the plain CSV form."""
    whole, _ = recorded(data_folder / "e4-with-hr-strap")
    span = np.arange(round(150 * whole.rate_hz), round(1450 * whole.rate_hz))
    t_s = span / whole.rate_hz
    middles_s = window_starts_s(whole.duration_s)[: whole.reference_bpm.size] + WINDOW_S / 2
    known = np.isfinite(whole.reference_bpm)
    hr_bpm = np.interp(t_s, middles_s[known], whole.reference_bpm[known])
    rows = np.vstack([t_s - t_s[0], whole.ppg[0, span], whole.accel_g[:, span], hr_bpm]).T
    path = folder / "e4-150-1450.csv"
    np.savetxt(path, rows, "%.6f", ",", header="time_s,ppg,ax_g,ay_g,az_g,hr_bpm", comments="")
    return path
