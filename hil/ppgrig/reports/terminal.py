"""Results in the terminal. Everything goes through rich's Text, so no name is taken for markup."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ppgrig.files.printable import one_line, printable
from ppgrig.reports.caveats import describe_mean, first_few, night_findings, unjudged, waivers
from ppgrig.reports.grid import FAILED_MARK, Grid, grids, grouped
from ppgrig.reports.wording import (
    baseline_remarks,
    findings,
    is_clean,
    number,
    tally,
    unexplained_findings,
    verdict,
)

if TYPE_CHECKING:  # so that ppgrig history starts without NumPy
    from ppgrig.results import Results, RunResult

_LOG_WIDTH = 400  # a CI log has no edge to wrap at
_COLUMN_GAP = 2
_STYLES = {
    "pass": "green",
    "fail": "bold red",
    "regressed": "bold red",
    "error": "bold yellow",
    "waived": "yellow",
}


def open_console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(stderr=stderr, highlight=False, width=None if stream.isatty() else _LOG_WIDTH)


def print_line(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=True)


def print_grid(console: Console, grid: Grid) -> None:
    if not grid.rows:
        print_line(console, f"{one_line(grid.title)}: none.\n")
        return
    print_line(console, one_line(grid.title), "bold")
    # Laid out here, since rich's Table takes a second over a long history.
    header, *rows = ([one_line(cell) for cell in row] for row in (grid.header, *grid.rows))
    widths = [max(map(cell_len, cells)) for cells in zip(header, *rows, strict=True)]
    rule = ["-" * width for width in widths]
    for index, columns in enumerate(_columns_that_fit(widths, console.width)):
        lines = [
            _line([(row[column], widths[column]) for column in columns]) for row in (header, rule, *rows)
        ]
        lines[0].stylize("bold")
        console.print(Text("\n").join([Text(), *lines] if index else lines), soft_wrap=True)
    if grid.caption:
        print_line(console, grid.caption, "dim")
    console.print()


def print_results(console: Console, results: Results) -> None:
    for grid in grids(results.runs):
        print_grid(console, grid)
    for run in results.runs:
        if run.latency.starts is not None:
            starts = run.latency.starts
            print_line(
                console,
                f"{one_line(run.title)}: first_hr_s over {len(starts.first_hr_s)} starts: "
                f"mean {number(starts.mean_s)}, median {number(starts.median_s)}, "
                f"95th percentile {number(starts.p95_s)}"
                " (Madhan Mohan et al. report a mean of 6.06).",
            )
    for note in dict.fromkeys(note for run in results.runs for note in run.notes):
        print_line(
            console, f"{_name_runs([run for run in results.runs if note in run.notes])}: {note}", "yellow"
        )
    for remark in baseline_remarks(results):
        print_line(console, remark)
    for mean in results.means:
        if mean.passed:
            print_line(console, describe_mean(mean))
    print_troubles(console, results)
    print_explanations(console, results)
    for finding in night_findings(results):
        print_line(console, finding, "bold")
    for warning in unjudged(results.runs):
        print_line(console, warning, "yellow")
    word = verdict(results)
    doubtful = word == "PASS" and not is_clean(results)
    style = "bold yellow" if doubtful else _STYLES.get(word.lower(), "bold yellow")
    print_line(console, f"{word}: {tally(results)}", style)


def print_troubles(console: Console, results: Results) -> None:
    """What is amiss with single runs, apart from the causes in the firmware."""
    troubled = [run for run in results.runs if _trouble(run)]
    for lines, runs in grouped(troubled, _trouble).items():
        print_line(console, _name_runs(runs), "bold")
        for line in lines:
            print_line(console, f"  {line}")


def print_explanations(console: Console, results: Results) -> None:
    from ppgrig.reports.explanation import night_explanations

    for explanation in night_explanations(results.runs):
        print_line(console, one_line(explanation.title), "bold red")
        for line in explanation.lines:
            print_line(console, f"  {line}", "dim" if line in explanation.symptoms else "")
        console.print()


def _line(cells: Sequence[tuple[str, int]]) -> Text:
    line = Text()
    for cell, width in cells:
        line.append(cell, _style(cell))
        line.append(" " * (width - cell_len(cell) + _COLUMN_GAP))
    line.rstrip()
    return line


def _columns_that_fit(widths: Sequence[int], line_width: int) -> list[list[int]]:
    """A table that is too wide goes on below itself, since a number folded in two cannot be read."""
    parts = [[0]]
    for column in range(1, len(widths)):
        needed = sum(widths[each] + _COLUMN_GAP for each in parts[-1]) + widths[column]
        if len(parts[-1]) > 1 and needed > line_width:
            parts.append([0])
        parts[-1].append(column)
    return parts


def _trouble(run: RunResult) -> tuple[str, ...]:
    lines = (unexplained_findings(run) if run.quarantine is None else findings(run)) + waivers(run)
    lines += [
        "Retried after the same fault."
        if run.problem and fault == run.problem.message
        else f"Retried after: {fault}"
        for fault in run.retries
    ]
    if run.outcome == "error" or (run.problem and run.quarantine is not None):
        lines += [f"log: {line}" for line in run.log]
    if run.quarantine is not None:
        lines.append(f"Quarantined: {run.quarantine}")
    return tuple(lines)


def _name_runs(runs: Sequence[RunResult]) -> str:
    return first_few([run.title for run in runs])


def _style(cell: str) -> str:
    return "bold red" if cell.startswith(FAILED_MARK) else _STYLES.get(cell, "")
