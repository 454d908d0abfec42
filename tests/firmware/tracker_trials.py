"""The public recordings, spoiled copies of them and signals with no pulse, for the tracker's C."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import io, ndimage, signal

from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.readers import ReadOptions, find_recordings, read_recording
from ppgrig.recordings.recording import WINDOW_S, Recording, window_starts_s
from ppgrig.samples import BASELINE_COUNTS
from ppgrig.scenarios.editing import cut
from ppgrig.scoring.accuracy import align, count_wrong_readings, error_figures
from tests.firmware.host_build import run_on_host

RATE_HZ = 32
DATA_SETS = {
    "SPC training": "spc2015/Training_data",
    "BAMI-1": "bami1",
    "BAMI-2": "bami2",
    "SPC arm exercise": "spc2015/Extra_TrainingData",
    "E4 hour": "e4-with-hr-strap",
    "Bangle.js": "banglejs-hrm",
    "PPG-DaLiA excerpt": "ppg-dalia-excerpt",
    "GalaxyPPG": "galaxyppg/P*",
    "PhysioNet cycling": "physionet-wrist/*_bike.csv",
    "PhysioNet walk": "physionet-wrist/*_walk.csv",
}
# The strap's clock against the watch's, as `ppgrig inspect` finds it from the raw PPG.
REFERENCE_OFFSETS_S = {"P02": -2.75, "P03": 1.75}
WALK = "PhysioNet walk"  # it has no pulse that can be told from the steps, and so no error to score
TREADMILL_SETS = ("SPC training", "BAMI-1", "BAMI-2")
TARGETS_BPM = {"SPC training": 1.0, "BAMI-1": 2.0, "BAMI-2": 2.0, "GalaxyPPG": 1.9, "PhysioNet cycling": 3.0}


class Trial:
    """One recording, conditioned and scored as by `ppgrig run`. Keywords replace the C's parameters."""

    def __init__(self, recording):
        self.recording = recording
        self.samples = condition(recording, RATE_HZ, 3)

    def readings(self, **parameters):
        return run_on_host("tracker", self.samples, **parameters)

    def windows(self, **parameters):
        return align(self.readings(**parameters), self.recording)

    def figures(self, **parameters):
        return error_figures(self.windows(**parameters))


def mean_mae_bpm(trials):
    """Of those that gave a reading."""
    return float(np.nanmean(np.array([trial.figures()["mae_bpm"] for trial in trials], dtype=float)))


def wrong_and_read(trials):
    """The shares of all windows that have a reading over 10 bpm off, and that have a reading."""
    every = [trial.windows() for trial in trials]
    count = sum(windows.scored.sum() for windows in every)
    read = sum((windows.valid & windows.scored).sum() for windows in every)
    return sum(map(count_wrong_readings, every)) / count, read / count


@cache
def read_set(data_folder, name):
    return [
        read_recording(path, ReadOptions(reference_offset_s=REFERENCE_OFFSETS_S.get(place.name)))
        for place in sorted(data_folder.glob(DATA_SETS[name]))
        for path in find_recordings(place)
    ]


def spoilers(data_folder):
    """Each turns one recording into copies of it."""
    return {
        "80 s from four later starts": later_starts,
        "One channel at a time": single_channels,
        "No accelerometer": lambda recording: [replace(recording, accel_g=None)],
        "A pulse of about 4 counts": partial(amplified, 0.1),
        "Inverted, and 50 times as large": partial(amplified, -50),
        "Played at 0.65 of the speed": partial(at_speed, 0.65),
        "Played at 1.15 of the speed": partial(at_speed, 1.15),
        "Arm exercise added": partial(with_arm_exercise, *_arm_exercise(data_folder)),
    }


def later_starts(recording):
    starts_s = np.linspace(20.3, recording.duration_s - 81, 4).round(1)
    return [cut(recording, start_s, 80) for start_s in starts_s]


def single_channels(recording):
    return [replace(recording, ppg=channel[np.newaxis]) for channel in recording.ppg]


def amplified(gain, recording):
    samples = condition(recording, RATE_HZ, 3)
    counts = 0x8000 + gain * (samples.ppg_counts - float(BASELINE_COUNTS))
    accel_g = samples.accel_mg / 1000
    return [replace(recording, rate_hz=RATE_HZ, ppg=counts, accel_g=accel_g, ppg_in_counts=True)]


def at_speed(speed, recording):
    """A slower or faster heart and stride, with movement as hard as before."""
    known_s = window_starts_s(recording.duration_s)[: recording.reference_bpm.size] + WINDOW_S / 2
    wanted_s = speed * (window_starts_s(recording.duration_s / speed) + WINDOW_S / 2)
    reference_bpm = speed * np.interp(wanted_s, known_s, recording.reference_bpm)
    return [replace(recording, rate_hz=recording.rate_hz * speed, reference_bpm=reference_bpm)]


def with_arm_exercise(artefact, arm, recording):
    """Adds another person's artefact, as strong as the recording's own PPG, and their acceleration."""
    channels, count = recording.ppg.shape
    positions = np.rint(np.arange(count) * arm.rate_hz / recording.rate_hz).astype(int)
    # Played forwards and backwards in turn, so that it has no seam.
    last = artefact.shape[1] - 1
    positions = last - np.abs(positions % (2 * last) - last)
    added = np.array([*artefact, artefact.mean(axis=0)])[:channels, positions]
    gains = typical_level(recording.ppg, recording.rate_hz) / typical_level(added, recording.rate_hz)
    swing_g = arm.accel_g[:, positions] - arm.accel_g.mean(axis=1, keepdims=True)
    return [replace(recording, ppg=recording.ppg + gains * added, accel_g=recording.accel_g + swing_g)]


def typical_level(rows, rate_hz):
    pulse = signal.sosfiltfilt(signal.butter(2, [0.6, 4], "bandpass", fs=rate_hz, output="sos"), rows)
    return np.median(np.abs(pulse), axis=1, keepdims=True)


def _arm_exercise(data_folder):
    """SPC's arm-exercise recording, and its PPG less whatever keeps time with its ECG."""
    (arm,) = read_set(data_folder, "SPC arm exercise")
    ecg = io.loadmat(data_folder / DATA_SETS["SPC arm exercise"] / f"{arm.name}.mat")["sig"][0]
    spikes = signal.sosfiltfilt(signal.butter(2, [10, 30], "bandpass", fs=arm.rate_hz, output="sos"), ecg)
    energy = ndimage.gaussian_filter1d(spikes**2, 3)
    tallest = ndimage.uniform_filter1d(ndimage.maximum_filter1d(energy, 125), 250)
    beats, _ = signal.find_peaks(energy / tallest, height=0.3, distance=36)
    phase = 2 * np.pi * np.interp(np.arange(ecg.size), beats, np.arange(beats.size))
    kernel = signal.windows.hann(round(24 * arm.rate_hz))[np.newaxis]
    artefact = arm.ppg.copy()
    for harmonic in range(1, 5):
        carrier = np.exp(1j * harmonic * phase)
        envelope = signal.fftconvolve(arm.ppg / carrier, kernel / kernel.sum(), "same", axes=1)
        artefact -= 2 * (envelope * carrier).real
    return artefact, arm


def noises(rate_hz, channels, duration_s):
    """What a watch on a desk may see, at an unknown level."""
    white = np.random.default_rng([rate_hz, channels]).standard_normal((channels, rate_hz * duration_s))

    def below(corner_hz):
        return signal.sosfilt(signal.butter(2, corner_hz, fs=rate_hz, output="sos"), white)

    kinds = {
        "White noise": white,
        "A random walk": white.cumsum(axis=1),
        "A toggling last bit": np.rint(0.35 * white),
        "Noise below 4 Hz": below(4),
        "Passing shadows": 300 * below(0.2) + white,
    }
    return {kind: Recording(kind, rate_hz, rows) for kind, rows in kinds.items()}
