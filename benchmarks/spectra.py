"""Compares synthetic signals with the public recordings, activity by activity.

For each 8 s window it takes the PPG's and the acceleration's spectra, the ratio of artefact to
pulse, and how much of the PPG the acceleration predicts. It needs PPGRIG_DATA, and exits 1 if a
synthetic median lies outside the 10th to 90th percentile of the real windows.

    python -m benchmarks.spectra [docs/figures/spectra.png]
"""

import functools
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.harness import data_folder
from ppgrig.recordings.conditioning import resample
from ppgrig.recordings.readers import find_recordings, read_recording
from ppgrig.recordings.recording import HOP_S, WINDOW_S, Recording
from ppgrig.samples import FloatArray
from ppgrig.scenarios.catalog import load_synthetic

RATE_HZ = 25
SEEDS = range(12)
BAND_HZ = (0.5, 4.0)
PULSE_HALF_WIDTH_HZ = 0.2
COHERENCE_SPAN_S = 32
FREQUENCIES_HZ = np.fft.rfftfreq(512, 1 / RATE_HZ)
IN_BAND = (BAND_HZ[0] <= FREQUENCIES_HZ) & (BAND_HZ[1] >= FREQUENCIES_HZ)
FIGURES = ("acceleration_g", "artefact_to_pulse_db", "coherence", "peak_error_bpm")


@dataclass(frozen=True)
class Comparison:
    """Windows are matched by how hard the wrist moves, since most sets label no activity."""

    title: str
    real: tuple[str, ...]
    synthetic: tuple[str, ...]
    accel_g: tuple[float, float]


TREADMILL_SETS = ("spc2015/Training_data", "bami1", "bami2")
DAILY = ("dalia-sitting", "dalia-working", "dalia-lunch", "dalia-driving", "random-hand", "shoe-laces")
COMPARISONS = (
    Comparison("Still", (*TREADMILL_SETS, "e4-with-hr-strap"), ("rest-normal", "rest-fast"), (0, 0.01)),
    Comparison("Hand movement", ("e4-with-hr-strap",), DAILY, (0.01, 0.15)),
    Comparison("Walking", TREADMILL_SETS, ("normal-walk", "dalia-walking", "treadmill-3kmh"), (0.1, 0.5)),
    Comparison("Stairs", ("ppg-dalia-excerpt",), ("dalia-stairs",), (0.1, 2)),
    Comparison("Running", TREADMILL_SETS, ("spc-treadmill", "lai-kim-run"), (0.6, 4)),
)

Windows = dict[str, FloatArray]


def windows_of(rows: FloatArray, length_s: float, count: int) -> FloatArray:
    """(rows, count, samples): the span of `length_s` that is centred on each scoring window."""
    length = round(length_s * RATE_HZ)
    starts = np.rint((np.arange(count) * HOP_S + (WINDOW_S - length_s) / 2) * RATE_HZ).astype(int)
    return rows[:, starts.clip(0, rows.shape[1] - length)[:, np.newaxis] + np.arange(length)]


def coherence(ppg: FloatArray, accel: FloatArray) -> FloatArray:
    """The share of the PPG's power in the band that a fixed linear filter of the three axes explains."""
    pieces = np.lib.stride_tricks.sliding_window_view(np.concatenate([ppg, accel]), 2 * RATE_HZ, axis=2)
    spectra = np.fft.rfft(pieces[:, :, :: RATE_HZ // 2] * signal.get_window("hann", 2 * RATE_HZ))[..., 1:9]
    cross = np.einsum("iwpf,jwpf->wfij", spectra, spectra.conj())
    weights = np.linalg.pinv(cross[..., 1:, 1:], hermitian=True) @ cross[..., 1:, :1]
    return np.asarray((cross[..., :1, 1:] @ weights).real.sum(axis=(1, 2, 3)) / cross[..., 0, 0].real.sum(1))


def measure(recording: Recording) -> Windows:
    assert recording.accel_g is not None
    assert recording.reference_bpm is not None
    rows = np.concatenate([recording.ppg[:1], recording.accel_g])
    rows = resample(rows, recording.rate_hz, RATE_HZ)
    rows = signal.sosfiltfilt(signal.butter(2, 0.3, "highpass", fs=RATE_HZ, output="sos"), rows)
    pulse_hz = recording.reference_bpm[:, np.newaxis] / 60
    short = windows_of(rows, WINDOW_S, pulse_hz.size)
    power = signal.periodogram(short, RATE_HZ, "hann", nfft=512)[1]
    ppg, accel = power[0], power[1:].sum(axis=0)
    at_pulse = np.minimum(abs(FREQUENCIES_HZ - pulse_hz), abs(FREQUENCIES_HZ - 2 * pulse_hz))
    at_pulse = at_pulse <= PULSE_HALF_WIDTH_HZ
    known = np.isfinite(pulse_hz[:, 0])
    pulse_power = np.where(known, (ppg * (IN_BAND & at_pulse)).sum(axis=1), 1)
    long = windows_of(rows, COHERENCE_SPAN_S, pulse_hz.size)
    measured = {
        "ppg_spectrum": ppg / ppg[:, IN_BAND].mean(axis=1, keepdims=True),
        "accel_spectrum": accel,
        "acceleration_g": np.sqrt(short[1:].var(axis=2).sum(axis=0)),
        "artefact_to_pulse_db": 10 * np.log10((ppg * (IN_BAND & ~at_pulse)).sum(axis=1) / pulse_power),
        "coherence": coherence(long[:1], long[1:]),
        "peak_error_bpm": 60 * abs(FREQUENCIES_HZ[(ppg * IN_BAND).argmax(axis=1)] - pulse_hz[:, 0]),
    }
    return {name: values[known] for name, values in measured.items()}


def pool(parts: Iterable[Windows], accel_g: tuple[float, float]) -> Windows:
    parts = list(parts)
    pooled = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    kept = (pooled["acceleration_g"] >= accel_g[0]) & (pooled["acceleration_g"] < accel_g[1])
    return {name: values[kept] for name, values in pooled.items()}


def compare(comparison: Comparison, measure_set: Callable[[str], list[Windows]]) -> tuple[Windows, Windows]:
    real = (part for folder in comparison.real for part in measure_set(folder))
    synthetic = (
        measure(load_synthetic(name).with_seed(100 * number + seed).recording(RATE_HZ, 1))
        for number, name in enumerate(comparison.synthetic)
        for seed in SEEDS
    )
    return pool(real, comparison.accel_g), pool(synthetic, comparison.accel_g)


def report(title: str, real: Windows, synthetic: Windows) -> bool:
    print(f"{title}: {len(real['coherence'])} real and {len(synthetic['coherence'])} synthetic windows")
    alike = True
    for name in FIGURES:
        ours, theirs = (np.percentile(side[name], (10, 50, 90)) for side in (synthetic, real))
        inside = bool(theirs[0] <= ours[1] <= theirs[2])
        alike &= inside
        spreads = [f"{middle:6.3g} ({low:.2g} to {high:.2g})" for low, middle, high in (theirs, ours)]
        print(f"  {name:22} real {spreads[0]:28} synthetic {spreads[1]:28} {'ok' if inside else 'MISS'}")
    return alike


def plot(results: dict[str, tuple[Windows, Windows]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 5), layout="constrained")
    axes = figure.subplots(2, len(results), sharex=True, sharey="row")
    shown = (FREQUENCIES_HZ >= 0.4) & (FREQUENCIES_HZ <= 8)
    for column, (title, sides) in zip(axes.T, results.items(), strict=True):
        column[0].set_title(title)
        column[1].set_xlabel("Hz")
        for axis, name in zip(column, ("ppg_spectrum", "accel_spectrum"), strict=True):
            for side, label, colour in zip(sides, ("real", "synthetic"), ("#444444", "#d55e00"), strict=True):
                low, middle, high = 10 * np.log10(np.percentile(side[name][:, shown], (10, 50, 90), axis=0))
                axis.fill_between(FREQUENCIES_HZ[shown], low, high, color=colour, alpha=0.18, linewidth=0)
                axis.plot(FREQUENCIES_HZ[shown], middle, color=colour, label=label)
    axes[0, 0].set_ylabel("PPG, dB re its 0.5-4 Hz mean")
    axes[1, 0].set_ylabel("Acceleration, dB re 1 g²/Hz")
    axes[0, 0].legend(frameon=False)
    figure.savefig(path, dpi=90)


def main() -> int:
    recordings_folder = data_folder()

    @functools.cache
    def measure_set(folder: str) -> list[Windows]:
        paths = find_recordings(recordings_folder / folder)
        return [measure(read_recording(path)) for path in paths]

    results = {comparison.title: compare(comparison, measure_set) for comparison in COMPARISONS}
    alike = [report(title, *sides) for title, sides in results.items()]
    if len(sys.argv) > 1:
        plot(results, Path(sys.argv[1]))
    return 0 if all(alike) else 1


if __name__ == "__main__":
    sys.exit(main())
