"""What `ppgrig compare` prints."""

from collections import Counter

from rich.console import Console

from ppgrig.figures import FIGURES
from ppgrig.reports.caveats import night_findings
from ppgrig.reports.grid import Grid
from ppgrig.reports.terminal import print_explanations, print_grid, print_line, print_troubles
from ppgrig.reports.wording import baseline_remarks, counted, number
from ppgrig.results import Results, RunResult

_ALWAYS_SHOWN = ("mae_bpm", "cycles_per_s", "flash_bytes", "ram_bytes")


def print_comparison(console: Console, results: Results) -> None:
    print_grid(console, _then_and_now(results))
    for remark in baseline_remarks(results):
        print_line(console, remark)
    print_troubles(console, results)
    print_explanations(console, results)
    for finding in night_findings(results):
        print_line(console, finding, "bold")
    counts = Counter(map(_standing, results.runs))
    word = "ERROR" if results.exit_status > 1 else "WORSE" if results.exit_status else "NO WORSE"
    tally = ", ".join(f"{count} {standing}" for standing, count in counts.items())
    missing = "; runs of the earlier results are missing" if results.missing else ""
    style = "bold red" if results.exit_status else "green"
    print_line(console, f"{word}: of {counted(len(results.runs), 'run')}, {tally}{missing}", style)


def _standing(run: RunResult) -> str:
    if run.quarantine is not None:
        return "quarantined"
    if run.outcome != "pass" and not run.regressed:
        return "failed" if run.outcome == "fail" else "not compared"
    return run.baseline.status if run.baseline else "not compared"


def _then_and_now(results: Results) -> Grid:
    runs = results.runs
    moved = {
        c.figure for run in runs if run.baseline for c in run.baseline.regressions + run.baseline.improvements
    }
    shown = [name for name in FIGURES if name in moved or name in _ALWAYS_SHOWN]
    figures = [name for name in shown if any(run.figure(name) is not None for run in runs)]
    several = len({(run.firmware, run.fixture) for run in runs}) > 1
    rows = [
        [run.title if several else run.scenario, _standing(run), *(_cell(run, f) for f in figures)]
        for run in runs
    ]
    sources = {
        source: [f for f in figures if any(run.source_of(f) == source for run in runs)]
        for source in ("measured", "modelled")
    }
    caption = " ".join(
        f"{source.capitalize()}: {', '.join(names)}." for source, names in sources.items() if names
    )
    return Grid("From the earlier results to the later", ["run", "result", *figures], rows, caption)


def _cell(run: RunResult, figure: str) -> str:
    before = run.baseline.before if run.baseline else None
    now = number(run.figure(figure))
    then = number(before.figure(figure)) if before else now
    return now if then == now else f"{then} to {now}"
