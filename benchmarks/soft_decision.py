"""Makes the tables of docs/algorithms/soft-decision.md. PPGRIG_DATA names the folder of public recordings.

`published` runs the image on the virtual board, and exits with 1 if it misses the paper's means.
`variations` runs the model with each of our departures from the paper undone in turn, and on altered input.

    python -m benchmarks.soft_decision [published] [variations]
"""

import math
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from unittest import mock

from benchmarks.harness import data_folder, print_headings, print_row, run
from ppgrig.models.soft_decision import estimate, grades, parameters
from ppgrig.models.soft_decision.spectrum import Spectrum
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.readers import find_recordings, read_recording
from ppgrig.samples import Reading, Samples
from ppgrig.scoring.accuracy import align, error_figures
from tests.firmware.wrist_signals import started_late

# Table 2 of Sharlin, Maimon and Srugo (2015), and the means that their text gives.
PAPER_MAE_BPM = (2.22, 1.26, 0.91, 1.69, 2.64, 3.00, 1.10, 4.31, 6.29, 6.02, 2.27, 2.50, 5.43)
PAPER_MEANS_BPM = (2.85, 3.04)

REMOVALS: dict[str, dict[str, float]] = {
    "No rival": {"RIVAL_WINDOWS": math.inf},
    "No step limit": {"MAX_STEP_BPM": math.inf, "STRAY_FALL_BPM": math.inf},
    "The first estimate binds": {"UNBOUND_ESTIMATES": 1},
    "Weak candidates may win": {"MIN_INTENSITY": 0},
    "Weak harmonics count": {"MIN_HARMONIC_SHARE": 0},
}


def uncapped_distance_bpm(motion_bpm: Sequence[float], bpm: float) -> float:
    return min((abs(bpm - peak_bpm) for peak_bpm in motion_bpm), default=1.0)


def spread_as_energy(spectrum: Spectrum, bpm: float, spread_at: Callable = Spectrum.spread_at) -> float:
    return spread_at(spectrum, bpm) * spectrum.lobe_height_at(bpm) ** 2


# Each puts back a rule that the paper states.
PAPER_RULES: dict[str, Callable] = {
    "Eq. 3 with no cap": partial(mock.patch.object, grades, "motion_distance_bpm", uncapped_distance_bpm),
    "Table 1 rules a rate out": partial(mock.patch.object, parameters, "OUT_OF_RANGE_WEIGHT", 0),
    "Spread as plain energy": partial(mock.patch.object, Spectrum, "spread_at", spread_as_energy),
}
INPUTS: dict[str, Callable[[Samples], Samples]] = {
    "First channel only": lambda samples: replace(samples, ppg_counts=samples.ppg_counts[:1]),
    "Second channel only": lambda samples: replace(samples, ppg_counts=samples.ppg_counts[1:]),
}
LATE_STARTS = {"Started 0.4 s later": 10, "Started 1 s later": 25}  # in samples


def spc_paths() -> list[Path]:
    """In the paper's order."""
    folder = data_folder() / "spc2015"
    return [*find_recordings(folder / "Training_data"), *find_recordings(folder / "Extra_TrainingData")]


def means(errors_bpm: Sequence[float]) -> tuple[float, float]:
    return fmean(errors_bpm[:12]), fmean(errors_bpm)


def published() -> bool:
    paths = spc_paths()
    runs = {each.scenario: each for each in run(*paths, "--firmware", "soft-decision")}
    ours_bpm = [runs[path.stem].figure("mae_bpm") for path in paths]
    print_headings("Recording", "Ours", "Paper")
    for number, errors_bpm in enumerate(zip(ours_bpm, PAPER_MAE_BPM, strict=True), start=1):
        print_row(str(number), *errors_bpm)
    pairs_bpm = list(zip(means(ours_bpm), PAPER_MEANS_BPM, strict=True))
    print_row("Mean of 1-12", *pairs_bpm[0])
    print_row("Mean of 1-13", *pairs_bpm[1])
    for figure in ("memory_bytes", "flash_bytes", "ram_bytes", "cycles_per_s", "peak_cycles", "first_hr_s"):
        print(f"Highest {figure}: {max(each.figure(figure) for each in runs.values()):,.0f}")
    return all(ours <= theirs for ours, theirs in pairs_bpm)


def variations() -> bool:
    recordings = [read_recording(path) for path in spc_paths()]
    signals = [condition(recording, parameters.RATE_HZ, parameters.CHANNELS) for recording in recordings]

    def score(label: str, play: Callable[[Samples], list[Reading]] = estimate) -> None:
        errors_bpm = [
            error_figures(align(play(samples), recording))["mae_bpm"]
            for samples, recording in zip(signals, recordings, strict=True)
        ]
        print_row(label, *means(errors_bpm), max(errors_bpm))

    print_headings("Variation", "Mean of 1-12", "Mean of 1-13", "Worst recording")
    score("As shipped")
    additions = [partial(mock.patch.multiple, parameters, **changes) for changes in REMOVALS.values()]
    cases = {label: [patch] for label, patch in PAPER_RULES.items()}
    cases["All three of the paper's rules"] = list(PAPER_RULES.values())
    cases |= {label: [patch] for label, patch in zip(REMOVALS, additions, strict=True)}
    cases["None of our five additions"] = additions
    *all_but_spread, spread = PAPER_RULES.values()
    cases["The paper's rules, but for the spread"] = [*all_but_spread, *additions]
    cases["The paper's rules throughout"] = [*all_but_spread, spread, *additions]
    for label, patches in cases.items():
        with ExitStack() as stack:
            for patch in patches:
                stack.enter_context(patch())
            score(label)
    for label, alter in INPUTS.items():
        score(label, lambda samples, alter=alter: estimate(alter(samples)))
    for label, skipped in LATE_STARTS.items():
        score(label, partial(started_late, estimate, skipped_samples=skipped))
    return True


def main(names: Sequence[str]) -> int:
    tables = {"published": published, "variations": variations}
    if not os.environ.get("PPGRIG_DATA") or not set(names) <= tables.keys():
        sys.exit(__doc__)
    met = [tables[name]() for name in names or tables]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
