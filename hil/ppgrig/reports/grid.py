"""Results as plain rows and columns, for the terminal and for Markdown."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import TYPE_CHECKING, TypeVar

from ppgrig.figures import FIGURES
from ppgrig.reports.wording import at_least, mean_figure, number, status

if TYPE_CHECKING:  # so that ppgrig history starts without NumPy
    from ppgrig.results import RunResult

FAILED_MARK = "!"

_ALWAYS_SHOWN = ("mae_bpm", "coverage", "first_hr_s")
_SHOWN_IF_KNOWN = ("ram_bytes", "cycles_per_s", "mean_current_ma")
_COMPARED = ("first_hr_s", "memory_bytes", "ram_bytes", "cycles_per_s", "mean_current_ma")

_Pick = Callable[[Sequence[float]], float]
_OF_THREADS: dict[str, _Pick] = {"cycles_percent": max, "stack_bytes": max, "stack_free_bytes": min}

_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True)
class Grid:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


def grouped(runs: Iterable[RunResult], key: Callable[[RunResult], _Key]) -> dict[_Key, list[RunResult]]:
    groups: dict[_Key, list[RunResult]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups


def grids(runs: Sequence[RunResult]) -> list[Grid]:
    """A table per image and fixture, then a comparison wherever a fixture ran several images."""
    tables = [_figures(group) for group in grouped(runs, lambda run: (run.firmware, run.fixture)).values()]
    for group in grouped(runs, lambda run: run.fixture).values():
        if len({run.firmware for run in group}) > 1:
            tables.append(_side_by_side(group))
    by_activity = _activities(
        [run for run in runs if run.data_set or any(check.activity for check in run.checks)]
    )
    return [*tables, *by_activity, *_threads(runs)]


def _figures(runs: Sequence[RunResult]) -> Grid:
    known = [name for name in _SHOWN_IF_KNOWN if mean_figure(runs, name) is not None]
    limited = [check.figure for run in runs for check in run.checks + run.waived]
    of_real_data = ["mae_valid_bpm"] if any(run.data_set for run in runs) else []
    figures = sorted({*_ALWAYS_SHOWN, *of_real_data, *known, *limited}, key=list(FIGURES).index)
    rows = [
        [run.scenario, status(run), _typical_bpm(run), *(_beside_limit(run, name) for name in figures)]
        for run in runs
    ]
    for data_set, members in data_sets(runs).items():
        means = (number(mean_figure(members, name)) for name in figures)
        rows.append([f"mean of {data_set} ({len(members)})", "", "", *means])
    sources = {(name, run.source_of(name)) for run in runs for name in figures}
    captions = [
        f"{source.capitalize()}: {', '.join(names)}."
        for source in ("measured", "modelled")
        if (names := [name for name in figures if (name, source) in sources])
    ]
    bounds = {
        why: None for run in runs for name, why in run.resources.lower_bounds.items() if name in figures
    }
    captions += [f"At least: {why}." for why in bounds]
    header = ["scenario", "result", "median bpm", *figures]
    return Grid(f"{runs[0].firmware} on {runs[0].fixture}", header, rows, " ".join(captions))


def _typical_bpm(run: RunResult) -> str:
    rates_bpm = [reading.bpm for reading in run.readings if reading.bpm is not None]
    return f"{median(rates_bpm):.1f}" if rates_bpm else number(None)


def _beside_limit(run: RunResult, figure: str, activity: str | None = None) -> str:
    checks = [
        check for check in run.checks + run.waived if (check.figure, check.activity) == (figure, activity)
    ]
    if not checks:
        value = getattr(run.accuracy.by_activity[activity], figure) if activity else run.figure(figure)
        return at_least(run, figure) + number(value)
    floor = FIGURES[figure].higher_is_better
    failed = [check for check in checks if not check.passed and check not in run.waived]
    tightest = max(failed or checks, key=lambda check: check.limit if floor else -check.limit)
    limit = (
        f"{'min' if floor else 'max'} {number(tightest.limit)}{', waived' if tightest in run.waived else ''}"
    )
    return f"{FAILED_MARK if failed else ''}{at_least(run, figure)}{number(tightest.value)} ({limit})"


def data_sets(runs: Sequence[RunResult]) -> dict[str, list[RunResult]]:
    sets = grouped(runs, lambda run: run.data_set or "")
    return {name: group for name, group in sets.items() if name and len({run.scenario for run in group}) > 1}


def _side_by_side(runs: Sequence[RunResult]) -> Grid:
    images = list(grouped(runs, lambda run: run.firmware))

    def row(label: str, among: Sequence[RunResult], cell: Callable[[list[RunResult]], str]) -> list[str]:
        by_image = grouped(among, lambda run: run.firmware)
        return [label, *(cell(by_image[image]) if image in by_image else "" for image in images)]

    rows = [
        row(name, group, _error_and_coverage)
        for name, group in grouped(runs, lambda run: run.scenario).items()
    ]
    rows += [row(f"mean of {name}", group, _error_and_coverage) for name, group in data_sets(runs).items()]
    for name in _COMPARED:
        if mean_figure(runs, name) is not None:
            source = next((f" ({run.source_of(name)})" for run in runs if run.source_of(name)), "")
            rows.append(row(f"{name}, mean{source}", runs, lambda group: number(mean_figure(group, name))))  # noqa: B023
    return Grid(f"Side by side on {runs[0].fixture}: mae_bpm (coverage)", ["scenario", *images], rows)


def _error_and_coverage(runs: Sequence[RunResult]) -> str:
    return f"{number(mean_figure(runs, 'mae_bpm'))} ({number(mean_figure(runs, 'coverage'))})"


def _threads(runs: Sequence[RunResult]) -> list[Grid]:
    """For each image and fixture, the worst that each thread was in any run."""
    tables = []
    for (firmware, fixture), group in grouped(runs, lambda run: (run.firmware, run.fixture)).items():
        threads = [thread for run in group for thread in run.resources.threads]
        rows = [
            [
                name,
                *(
                    _worst([getattr(each, figure) for each in threads if each.name == name], pick)
                    for figure, pick in _OF_THREADS.items()
                ),
            ]
            for name in dict.fromkeys(thread.name for thread in threads)
        ]
        if rows:
            source = next(run.resources.source for run in group if run.resources.threads)
            caption = f"The worst of the runs, {source}."
            tables.append(
                Grid(f"Threads of {firmware} on {fixture}", ["thread", *_OF_THREADS], rows, caption)
            )
    return tables


def _worst(values: Sequence[float | None], pick: _Pick) -> str:
    known = [value for value in values if value is not None]
    return number(pick(known) if known else None)


def _activities(runs: Sequence[RunResult]) -> list[Grid]:
    limited = [check.figure for run in runs for check in run.checks if check.activity]
    figures = list(dict.fromkeys(["mae_bpm", "mae_valid_bpm", "coverage", *limited]))
    rows = [
        [run.title, activity, *(_beside_limit(run, figure, activity) for figure in figures)]
        for run in runs
        if len(run.accuracy.by_activity) > 1 or limited
        for activity in run.accuracy.by_activity
    ]
    return [Grid("By activity", ["run", "activity", *figures], rows)] if rows else []
