"""Runs the six algorithms on every public data set, and rewrites the tables that compare them.

They stand in docs/algorithms/README.md and the README. PPGRIG_DATA names the folder of recordings.

    python -m benchmarks.comparison
"""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from benchmarks.harness import data_folder, run
from ppgrig import RunResult
from ppgrig.reports.wording import mean_figure

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ("tracker", "mohan", "lai-kim", "soft-decision", "tdhr-lstm", "tdhr")
DATA_SETS = {
    "SPC 2015": "spc2015/Training_data",
    "BAMI-1": "bami1",
    "BAMI-2": "bami2",
    "E4 hour": "e4-with-hr-strap",
    "Bangle.js": "banglejs-hrm",
    "DaLiA stairs": "ppg-dalia-excerpt",
}
HEADLINE_SETS = ("SPC 2015", "BAMI-1", "BAMI-2", "E4 hour")
STARTS = 40

Runs = Sequence[RunResult]


def run_all(*arguments: object, may_miss_limits: bool = False) -> Runs:
    images = (f"--firmware={image}" for image in IMAGES)
    return run(*arguments, f"--jobs={os.cpu_count()}", *images, may_miss_limits=may_miss_limits)


def table(columns: dict[str, tuple[Runs, Callable[[Runs], str]]], folder: str = "") -> str:
    """A row for each image. A column is some runs, and how to sum up one image's share of them."""
    rows = [["Image", *columns], ["---"] * (1 + len(columns))]
    for image in IMAGES:
        cells = (cell([each for each in runs if each.firmware == image]) for runs, cell in columns.values())
        rows.append([f"[`{image}`]({folder}{image}.md)", *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def error(runs: Runs) -> str:
    mae_bpm, scored = mean_figure(runs, "mae_bpm"), len(known(runs, "mae_bpm"))
    share = f", {scored} of {len(runs)}" if 0 < scored < len(runs) else ""
    return f"{'none' if mae_bpm is None else f'{mae_bpm:.2f}'} ({mean_figure(runs, 'coverage'):.0%}{share})"


def known(runs: Iterable[RunResult], figure: str) -> list[float]:
    return [value for each in runs if (value := each.figure(figure)) is not None]


def worst(figure: str, digits: int = 0) -> Callable[[Runs], str]:
    return lambda runs: f"{max(known(runs, figure)):,.{digits}f}"


def starts(runs: Runs) -> str:
    found = runs[0].latency.starts
    assert found is not None
    return " / ".join(
        "none" if s is None else f"{s:.1f}" for s in (found.mean_s, found.median_s, found.p95_s)
    )


def latest_first_reading(runs: Runs) -> str:
    times_s = known(runs, "first_hr_s")
    return f"{max(times_s):.1f}" + (
        f"; none on {len(runs) - len(times_s)}" if len(times_s) < len(runs) else ""
    )


def rewrite(path: Path, name: str, content: str) -> None:
    pattern = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
    text = re.sub(
        pattern, lambda old: f"{old[1]}{content}\n{old[2]}", path.read_text("utf-8"), flags=re.DOTALL
    )
    path.write_text(text, "utf-8")


def main() -> None:
    by_set = {name: run_all(data_folder() / folder) for name, folder in DATA_SETS.items()}
    every = [each for runs in by_set.values() for each in runs]
    at_rest = run_all("rest", "--starts", STARTS)
    errors = {name: (runs, error) for name, runs in by_set.items()}
    # A still wrist or a fast pulse can cost more than any recording does.
    everywhere = [*every, *run_all("nightly", "hard-motion", may_miss_limits=True)]
    costs = {
        figure: (everywhere, worst(figure, 2 if figure == "mean_current_ma" else 0))
        for figure in ("cycles_per_s", "peak_cycles", "ram_bytes", "memory_bytes", "mean_current_ma")
    }
    latencies = {
        "At rest: mean / median / 95th percentile": (at_rest, starts),
        "Latest on any recording": (every, latest_first_reading),
    }
    page = ROOT / "docs/algorithms/README.md"
    for name, columns in (("errors", errors), ("costs", costs), ("latencies", latencies)):
        rewrite(page, name, table(columns))
    headline = {name: (errors | costs)[name] for name in (*HEADLINE_SETS, "cycles_per_s", "memory_bytes")}
    rewrite(ROOT / "README.md", "headline", table(headline, "docs/algorithms/"))


if __name__ == "__main__":
    main()
