"""How much the tracker's accuracy owes to the choice of its parameters.

It builds the C with random values for the main ones. For each subject in turn, it takes the
values that are best on all the other subjects and scores them on that one. It needs PPGRIG_DATA
and gcc, and exits 1 if a data set then misses its target.

    python -m benchmarks.tracker_cross_validation
"""

import re
import sys

import numpy as np

from benchmarks.harness import data_folder, print_headings, print_row
from ppgrig.models.tracker import parameters
from tests.firmware.host_build import FIRMWARE
from tests.firmware.tracker_trials import TARGETS_BPM, Trial, read_set

CANDIDATES = 24
ONE_SUBJECT = ("PhysioNet cycling",)  # the other sets have one recording of each
SPREAD = 1.5  # each value is drawn from 1 / SPREAD to SPREAD times the shipped one


def draw_candidates() -> list[dict[str, float]]:
    header = (FIRMWARE / "algorithms/tracker/parameters.h").read_text(encoding="utf-8")
    names = re.findall(r"^#ifndef (?!TRACKER_)(\w+)", header, re.MULTILINE)
    generator = np.random.default_rng(0)
    return [
        {name: scaled(name, SPREAD ** generator.uniform(-1, 1)) for name in names} for _ in range(CANDIDATES)
    ]


def scaled(name: str, factor: float) -> float:
    shipped: float = getattr(parameters, name)
    # A memory must stay under 1, so it is the share forgotten that varies.
    return 1 - factor * (1 - shipped) if name == "MOTION_MEMORY" else factor * shipped


def main() -> int:
    folder = data_folder()
    members = [(name, each) for name in (*TARGETS_BPM, "SPC arm exercise") for each in read_set(folder, name)]
    set_names = np.array([name for name, _ in members])
    trials = [Trial(recording) for _, recording in members]
    shipped_bpm, *drawn = (
        np.array([trial.figures(**candidate)["mae_bpm"] for trial in trials])
        for candidate in ({}, *draw_candidates())
    )
    errors_bpm = np.array(drawn)  # (candidate, recording)
    subjects = np.array([name if name in ONE_SUBJECT else f"{name} {each.name}" for name, each in members])
    best_without = [errors_bpm[:, subjects != subject].sum(axis=1).argmin() for subject in subjects]
    held_out_bpm = errors_bpm[best_without, np.arange(len(trials))]
    print_headings("Data set", "Shipped", "Held out", "Median draw", "Worst draw")
    missed = False
    for name in dict.fromkeys(set_names):
        among = set_names == name
        draws_bpm = errors_bpm[:, among].mean(axis=1)
        print_row(
            name, shipped_bpm[among].mean(), held_out_bpm[among].mean(), np.median(draws_bpm), max(draws_bpm)
        )
        missed |= held_out_bpm[among].mean() > TARGETS_BPM.get(name, np.inf)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
