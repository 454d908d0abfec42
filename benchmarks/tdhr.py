"""Makes the tables of docs/algorithms/tdhr.md, with `ppgrig run` on the virtual board.

Exits with 1 if a target is missed. PPGRIG_DATA names the folder of public recordings.

    python -m benchmarks.tdhr
"""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.harness import data_folder, print_table, run
from tests.firmware.tdhr_signals import write_e4_csv

TARGETS = {"ram_bytes": 16_000, "cycles_per_s": 400_000, "mae_bpm": 3.5}
IMAGES = ("tdhr", "tdhr-n512", "tdhr-n256", "tdhr-n128")
COST_FIGURES = ("ram_bytes", "flash_bytes", "cycles_per_s", "peak_cycles")
DATA_SETS = ("e4-with-hr-strap", "banglejs-hrm", "spc2015/Training_data", "ppg-dalia-excerpt")


def mean(values: Iterable[float | None]) -> str:
    """Over the recordings that have the figure."""
    known = [value for value in values if value is not None]
    return f"{np.mean(known):.2f}" if known else "none"


def main() -> int:
    errors = ("mae_bpm", "mae_valid_bpm", "coverage")
    with tempfile.TemporaryDirectory() as folder:
        daily_life = write_e4_csv(data_folder(), Path(folder))
        by_image = {image: run(daily_life, "--firmware", image, may_miss_limits=True)[0] for image in IMAGES}
    for figures, form in ((COST_FIGURES, ",.0f"), ((*errors, "first_hr_s"), ".2f")):
        print_table(
            ("Image", *figures),
            (
                [image, *(format(each.figure(name), form) for name in figures)]
                for image, each in by_image.items()
            ),
        )

    def describe(name: str) -> list[object]:
        runs = run(data_folder() / name, "--firmware", "tdhr", may_miss_limits=True)
        read = sum(each.latency.first_hr_s is not None for each in runs)
        return [
            name,
            f"{read} of {len(runs)}",
            *(mean(each.figure(figure) for each in runs) for figure in errors),
        ]

    print_table(("Data set", "With a reading", *errors), map(describe, DATA_SETS))
    missed = [name for name, limit in TARGETS.items() if not by_image["tdhr"].figure(name) <= limit]
    print(f"\nTargets {TARGETS}: {f'MISS on {missed}' if missed else 'ok'}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
