"""Starts in the middle of slow walks whose harmonics outweigh the pulse."""

import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy import signal

from ppgrig.recordings.conditioning import resample
from ppgrig.recordings.recording import Recording
from ppgrig.scenarios.catalog import load_synthetic
from ppgrig.scenarios.editing import cut
from tests.firmware.tracker_trials import RATE_HZ, WALK, at_speed, read_set, typical_level

WALK_S = 50
STILL_G = 0.08
STROLL = """
seed = {seed}
pulse.amplitude_counts = {amplitude_counts}

[[segments]]
activity = "strolling"
duration_s = 70
bpm = [{bpm}, {last_bpm}]
cadence_per_min = {cadence_per_min}
"""


def other_gaits(data_folder):
    """The recorded walk at other speeds, with the arm moving and swinging more or less."""
    (walk,) = read_set(data_folder, WALK)
    movement_g = walk.accel_g - walk.accel_g.mean(axis=1, keepdims=True)
    swing_g = signal.sosfiltfilt(signal.butter(4, 1.0, fs=walk.rate_hz, output="sos"), movement_g)
    copies = []
    for speed, vigour, swing in product((0.85, 1, 1.15, 1.3), (0.5, 1, 2), (0.2, 1, 2.5)):
        accel_g = walk.accel_g - movement_g + vigour * (movement_g + (swing - 1) * swing_g)
        copies += at_speed(speed, replace(walk, accel_g=accel_g))
    return copies


def over_resting_pulses(data_folder, count=60):
    """The recorded walk, added to still minutes of other wearers at 0.7 to 2.5 times their strength."""
    (walk,) = read_set(data_folder, WALK)
    wearers = read_set(data_folder, "GalaxyPPG") + read_set(data_folder, "E4 hour")
    generator = np.random.default_rng(0)
    mixes = []
    while len(mixes) < count:
        wearer = wearers[len(mixes) % len(wearers)]
        rest = cut(wearer, round(generator.uniform(0, wearer.duration_s - 80)), 70)
        if rest.accel_g.std(axis=1).max() > STILL_G or not np.isfinite(rest.reference_bpm).all():
            continue
        (rest,) = at_speed(generator.uniform(1, 1.3), rest)
        walk_hz = walk.rate_hz * generator.uniform(0.88, 1.12)
        pulse, artefact, accel_g = (
            resample(rows, rate_hz, RATE_HZ)[:, : WALK_S * RATE_HZ]
            for rows, rate_hz in ((rest.ppg, rest.rate_hz), (walk.ppg, walk_hz), (walk.accel_g, walk_hz))
        )
        gain = generator.choice([0.7, 1.4, 2.5]) * typical_level(pulse, RATE_HZ)
        ppg = pulse + gain / typical_level(artefact, RATE_HZ) * artefact
        mixes.append(Recording("mix", RATE_HZ, ppg, accel_g, reference_bpm=rest.reference_bpm))
    return mixes


def strolls(count=60):
    """Synthetic wearers, each with a pulse, a cadence and one or three channels of their own."""
    generator = np.random.default_rng(0)
    recordings = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            bpm = generator.uniform(68, 120)
            text = STROLL.format(
                seed=seed,
                amplitude_counts=generator.choice([25, 40, 70, 120]),
                bpm=bpm,
                last_bpm=bpm + generator.uniform(-4, 8),
                cadence_per_min=generator.uniform(72, 108),
            )
            path = Path(folder, f"stroll-{seed}.toml")
            path.write_text(text, encoding="utf-8")
            recordings.append(load_synthetic(str(path)).recording(RATE_HZ, 1 if seed % 3 else 3))
    return recordings
