"""The tracker's error on the public recordings and on spoiled copies of them, and how it starts.

The firmware's C runs on the host, where it gives the board's readings. It needs PPGRIG_DATA and gcc,
and exits 1 if a data set misses its target.

    python -m benchmarks.tracker_accuracy
"""

import sys
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.harness import data_folder, print_headings, print_row
from ppgrig.recordings.recording import Recording
from ppgrig.scenarios.editing import cut
from ppgrig.scoring.latency import first_reading_s
from tests.firmware.tracker_trials import (
    DATA_SETS,
    TARGETS_BPM,
    TREADMILL_SETS,
    WALK,
    Trial,
    mean_mae_bpm,
    noises,
    read_set,
    spoilers,
    wrong_and_read,
)
from tests.firmware.tracker_walks import other_gaits, over_resting_pulses, strolls

START_SPACING_S = 13
STILL_G = 0.03
CONFIDENCE_EDGES = (0, 0.5, 0.7, 0.85, 1)


def report_sets(trials: dict[str, list[Trial]]) -> None:
    print_headings("Data set", "Recordings", "MAE, bpm", "Worst", "Coverage", "Latest first reading, s")
    for name, members in trials.items():
        figures = [trial.figures() for trial in members]
        errors_bpm = [each["mae_bpm"] for each in figures]
        coverage = np.mean([each["coverage"] for each in figures])
        first_s = max(first_reading_s(trial.readings()) or np.inf for trial in members)
        print_row(name, len(members), np.mean(errors_bpm), max(errors_bpm), f"{coverage:.3f}", f"{first_s:g}")


def report_walks(folder: Path) -> None:
    walks = {
        "PhysioNet's walk": read_set(folder, WALK),
        "The same in other gaits": other_gaits(folder),
        "The same over other wearers' pulses": over_resting_pulses(folder),
        "Synthetic": strolls(),
    }
    print_headings("Start in a slow walk", "Starts", "Over 10 bpm off", "With a reading")
    for title, recordings in walks.items():
        shares = wrong_and_read(map(Trial, recordings))
        print_row(title, len(recordings), *(f"{share:.1%}" for share in shares))


def report_spoiled(folder: Path) -> None:
    print_headings("Copy", *TREADMILL_SETS)
    for title, spoil in spoilers(folder).items():
        sets = ([copy for each in read_set(folder, name) for copy in spoil(each)] for name in TREADMILL_SETS)
        print_row(title, *(mean_mae_bpm(map(Trial, copies)) for copies in sets))


def report_starts(recordings: Iterable[Recording]) -> None:
    waits_s: dict[str, list[float]] = {"still": [], "moving": []}
    for recording in recordings:
        for start_s in np.arange(0, recording.duration_s - 20, START_SPACING_S):
            part = cut(recording, start_s, 20)
            spread_g = np.linalg.norm(part.accel_g[:, : round(6 * part.rate_hz)].std(axis=1))
            wait_s = first_reading_s(Trial(part).readings()) or np.inf
            waits_s["still" if spread_g < STILL_G else "moving"].append(wait_s)
    print_headings("Wrist", "Starts", "Read by 6 s", "Read by 12 s")
    for wrist, waits in waits_s.items():
        print_row(wrist, len(waits), *(sum(wait_s <= limit_s for wait_s in waits) for limit_s in (6, 12)))


def report_confidence(trials: Iterable[Trial]) -> None:
    pairs = []
    for trial in trials:
        windows = trial.windows()
        confidences = {reading.t_s: reading.confidence for reading in trial.readings()}
        for index in np.flatnonzero(windows.valid & windows.scored & np.isfinite(windows.reference_bpm)):
            error_bpm = abs(windows.held_bpm[index] - windows.reference_bpm[index])
            pairs.append((confidences.get(windows.end_s[index], np.nan), error_bpm))
    confidence, errors_bpm = np.array(pairs).T
    print_headings("Confidence", "Readings", "MAE, bpm", "Within 5 bpm")
    for low, high in pairwise(CONFIDENCE_EDGES):
        among = errors_bpm[(confidence > low) & (confidence <= high)]
        print_row(f"{low:g} to {high:g}", among.size, among.mean(), f"{np.mean(among <= 5):.1%}")


def report_no_pulse() -> None:
    print_headings("Signal without a pulse", "Estimates", "False readings")
    shapes = [noises(rate_hz, channels, 400) for rate_hz in (25, 32, 64, 125) for channels in (1, 2, 3)]
    for kind in shapes[0]:
        readings = [reading for shape in shapes for reading in Trial(shape[kind]).readings()]
        print_row(kind, len(readings), sum(reading.bpm is not None for reading in readings))


def main() -> int:
    folder = data_folder()
    trials = {name: list(map(Trial, read_set(folder, name))) for name in DATA_SETS if name != WALK}
    every_trial = [trial for members in trials.values() for trial in members]
    report_sets(trials)
    report_walks(folder)
    report_spoiled(folder)
    report_starts(trial.recording for trial in every_trial)
    report_confidence(every_trial)
    report_no_pulse()
    return int(any(mean_mae_bpm(trials[name]) > target_bpm for name, target_bpm in TARGETS_BPM.items()))


if __name__ == "__main__":
    sys.exit(main())
