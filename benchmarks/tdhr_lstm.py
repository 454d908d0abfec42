"""Makes the tables of docs/algorithms/tdhr-lstm.md and, given a file name, its figure.

Errors come from the firmware's C on the host, which gives the board's readings, and cycles from the
virtual board. The figure takes twelve trainings. Needs PPGRIG_DATA and gcc, and exits with 1 if the
target is missed or if training no longer gives the shipped weights.

    python -m benchmarks.tdhr_lstm [docs/figures/tdhr-lstm-cells.png]
"""

import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.harness import data_folder, ppgrig, print_table, run
from benchmarks.tdhr import mean
from ppgrig import RunResult
from ppgrig.models.tdhr_lstm.weights import SHIPPED_WEIGHTS
from ppgrig.recordings.readers import find_recordings
from ppgrig.scoring.accuracy import align, error_figures
from tests.firmware.host_build import run_on_host
from tests.firmware.tdhr_signals import recorded

E4 = "e4-with-hr-strap"
DATA_SETS = (E4, "spc2015/Training_data", "ppg-dalia-excerpt", "bami1", "bami2", "banglejs-hrm")
PLOTTED_SETS = {E4: "E4 with a strap", DATA_SETS[1]: "SPC 2015", DATA_SETS[2]: "PPG-DaLiA excerpt"}
CELLS = (4, 8, 16, 32)
SEEDS = (0, 1, 2)
COST_SCENARIO = "spc-treadmill"
BUDGET_CYCLES_PER_S = 2_400_000
TARGET_SHARE = 0.75  # of tdhr's error on the E4 recording


@dataclass(frozen=True)
class Size:
    cells: int
    on_board: RunResult
    errors_bpm: dict[str, list[float]]  # by data set, one for each seed


@cache
def score(data_set: str, image: str, **options: bool | Path) -> list[dict[str, float | None]]:
    return [
        error_figures(align(run_on_host(image, samples, **options), recording))
        for recording, samples in map(recorded, find_recordings(data_folder() / data_set))
    ]


def mae_bpm(data_set: str, image: str = "tdhr-lstm", **options: bool | Path) -> float:
    return float(np.mean([figures["mae_bpm"] for figures in score(data_set, image, **options)]))


def compare(data_set: str) -> list[str]:
    pipelines = (
        score(data_set, "tdhr"),
        score(data_set, "tdhr-lstm", network=False),
        score(data_set, "tdhr-lstm"),
    )
    return [
        data_set,
        *(
            f"{mean(each['mae_bpm'] for each in scores)} ({mean(each['coverage'] for each in scores)})"
            for scores in pipelines
        ),
    ]


def compare_valid(data_set: str) -> list[str]:
    images = (score(data_set, image) for image in ("tdhr", "tdhr-lstm"))
    return [data_set, *(mean(each["mae_valid_bpm"] for each in scores) for scores in images)]


def measure(cells: int, folder: Path) -> Size:
    files = [folder / f"cells-{cells}-seed-{seed}.json" for seed in SEEDS]
    for seed, file in zip(SEEDS, files, strict=True):
        ppgrig("train", "--cells", cells, "--seed", seed, "--out", file)
    image = files[0].with_suffix(".elf")
    ppgrig("firmware", "build", "--weights", files[0], "--out", image)
    errors_bpm = {name: [mae_bpm(name, weights=file) for file in files] for name in PLOTTED_SETS}
    return Size(cells, run(COST_SCENARIO, "--firmware", image, may_miss_limits=True)[0], errors_bpm)


def describe(size: Size) -> list[object]:
    costs = (f"{size.on_board.figure(name):,.0f}" for name in ("cycles_per_s", "ram_bytes", "flash_bytes"))
    errors = (", ".join(f"{error:.1f}" for error in by_seed) for by_seed in size.errors_bpm.values())
    return [size.cells, *costs, *errors]


def plot(sizes: list[Size], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4), layout="constrained")
    millions = [size.on_board.figure("cycles_per_s") / 1e6 for size in sizes]
    axes = figure.subplots(1, len(PLOTTED_SETS))
    for axis, (name, title) in zip(axes, PLOTTED_SETS.items(), strict=True):
        errors_bpm = np.array([size.errors_bpm[name] for size in sizes])
        axis.plot(millions, errors_bpm.mean(axis=1), color="#d55e00", label="mean of three seeds")
        axis.plot(millions, errors_bpm, "o", color="#d55e00", markersize=4, alpha=0.6)
        axis.axhline(mae_bpm(name, network=False), color="#444444", linestyle="--", label="no network")
        axis.axvline(BUDGET_CYCLES_PER_S / 1e6, color="#0072b2", linestyle=":", label="budget")
        axis.set(title=title, xscale="log", xlabel="Million cycles/s, modelled", ylim=(0, None))
        axis.margins(x=0.12)
        axis.set_xticks(
            millions, [f"{m:.2f}\n{size.cells} cells" for m, size in zip(millions, sizes, strict=True)]
        )
        axis.minorticks_off()
    axes[0].set_ylabel("MAE, bpm")
    figure.legend(*axes[0].get_legend_handles_labels(), frameon=False, loc="outside upper center", ncols=3)
    figure.savefig(path, dpi=90)


def compare_sizes(figure_path: Path) -> bool:
    """Whether the default shape and seed gave the shipped weights."""
    with tempfile.TemporaryDirectory() as folder:
        sizes = [measure(cells, Path(folder)) for cells in CELLS]
        same = Path(folder, "cells-8-seed-0.json").read_bytes() == SHIPPED_WEIGHTS.read_bytes()
    print_table(("Cells", "cycles_per_s", "ram_bytes", "flash_bytes", *PLOTTED_SETS), map(describe, sizes))
    plot(sizes, figure_path)
    print(f"\n`ppgrig train` gives the shipped weights: {'ok' if same else 'MISS'}")
    return same


def main() -> int:
    print_table(("MAE (coverage)", "tdhr", "No network", "tdhr-lstm"), map(compare, DATA_SETS))
    print_table(("MAE of valid readings", "tdhr", "tdhr-lstm"), map(compare_valid, DATA_SETS))
    share = mae_bpm(E4) / mae_bpm(E4, "tdhr")
    met = share <= TARGET_SHARE
    print(f"\nShare of tdhr's error on {E4}: {share:.2f}, target {TARGET_SHARE}: {'ok' if met else 'MISS'}")
    reproduced = compare_sizes(Path(sys.argv[1])) if len(sys.argv) > 1 else True
    return 0 if met and reproduced else 1


if __name__ == "__main__":
    sys.exit(main())
