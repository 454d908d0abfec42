"""The words and number formats that every report shares."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import TYPE_CHECKING

from ppgrig.figures import ERROR_FIGURES, FIGURES

if TYPE_CHECKING:  # so that ppgrig history starts without NumPy
    from ppgrig.results import Change, Check, Problem, Results, RunResult, Share

NO_VALUE = "none"
NOT_JUDGED = "accuracy not judged"
_CONTRIBUTORS_NAMED = 5


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float | None) -> str:
    if value is None:
        return NO_VALUE
    if abs(value) >= 1000 or value == int(value):
        return f"{value:,.0f}"
    return f"{value:.3g}" if abs(value) < 0.1 else f"{value:.2f}"


def mean_figure(runs: Iterable[RunResult], figure: str) -> float | None:
    values = [value for run in runs if (value := run.figure(figure)) is not None]
    return fmean(values) if values else None


def verdict(results: Results) -> str:
    if results.exit_status >= 2:
        return "ERROR"
    if results.exit_status:
        return "FAIL"
    return "PASS" if results.complete else "INCOMPLETE"


def caveat(results: Results) -> str:
    """What must stand beside the verdict, if anything."""
    return NOT_JUDGED if any(run.accuracy_judged is False for run in results.runs) else ""


def is_clean(results: Results) -> bool:
    doubts = (run.waived or _is_uncompared(run) for run in results.runs)
    return not (caveat(results) or results.missing or any(doubts))


def tally(results: Results) -> str:
    """Each planned run is counted once."""
    counts = Counter("quarantined" if run.quarantine is not None else standing(run) for run in results.runs)
    counts["not run"] = max(0, results.planned_runs - len(results.runs))
    parts = [f"{counts['pass']} passed", f"{counts['fail']} failed", counted(counts["error"], "error")]
    parts += [
        f"{counts[word]} {word}" for word in ("regressed", "waived", "quarantined", "not run") if counts[word]
    ]
    besides = [
        "" if all(check.passed for check in results.means) else "a limit on a mean failed",
        "runs of the baseline are missing" if results.missing else "",
        "not all could be compared with the baseline" if any(map(_is_uncompared, results.runs)) else "",
        caveat(results),
    ]
    return "; ".join([", ".join(parts), *filter(None, besides)])


def _is_uncompared(run: RunResult) -> bool:
    return run.problem is None and run.baseline is not None and bool(run.baseline.remark)


def standing(run: RunResult) -> str:
    """One of pass, waived, regressed, fail and error."""
    if run.outcome != "pass":
        return run.outcome
    return (
        "fail"
        if run.strict_failures
        else "regressed"
        if run.regressed
        else "waived"
        if run.waived
        else "pass"
    )


def status(run: RunResult) -> str:
    word = standing(run)
    if word in ("pass", "waived") and run.accuracy_judged is False:
        word += f", {NOT_JUDGED}"
    return word if run.quarantine is None else f"{word}, quarantined"


def findings(run: RunResult) -> list[str]:
    """Everything that is wrong with a run, a sentence each."""
    found = [] if run.problem is None else [describe_problem(run.problem)]
    found += [describe_failure(run, check) for check in run.checks if not check.passed]
    found += map(describe_regression, run.baseline.regressions if run.baseline else ())
    return found + _strict_findings(run)


def unexplained_findings(run: RunResult) -> list[str]:
    """Those of its findings that belong to no cause in the firmware."""
    is_not_the_firmwares = run.problem is not None and run.problem.cause != "firmware"
    return (
        [describe_problem(run.problem)] if run.problem and is_not_the_firmwares else []
    ) + _strict_findings(run)


def _strict_findings(run: RunResult) -> list[str]:
    return [f"Strict: {failure}" for failure in run.strict_failures]


def describe_problem(problem: Problem) -> str:
    prefix = {"firmware": "Firmware failure", "input": "Bad input", "bench": "Bench fault"}
    return f"{prefix[problem.cause]}: {problem.message}"


def describe_regression(change: Change) -> str:
    return f"Regression: {describe_change(change)}{_scatter(change)}."


def _scatter(change: Change) -> str:
    return "" if change.scatter is None else f"; the history's scatter allows {number(change.scatter)}"


def baseline_remarks(results: Results) -> list[str]:
    """What differs from the baseline without being a regression."""
    remarks = []
    for run in results.runs:
        if run.baseline is None:
            continue
        if run.baseline.improvements:
            changes = "; ".join(map(describe_change, run.baseline.improvements))
            remarks.append(f"Improved: {run.title}: {changes}.")
        for change in run.baseline.within_scatter:
            remarks.append(f"Within scatter: {run.title}: {describe_change(change)}{_scatter(change)}.")
        if run.baseline.status == "new":
            remarks.append(f"New: {run.title}.")
        elif run.baseline.remark:
            remarks.append(f"Not compared: {run.title}. {run.baseline.remark}")
    growths = (run.baseline.rig_growth_bytes for run in results.runs if run.baseline)
    if growth_bytes := max(growths, key=abs, default=0):
        remarks.append(
            f"The rig's own code in the image changed by {growth_bytes:+,} bytes since the baseline. "
            "The comparison leaves that out."
        )
    return remarks + [f"Missing: {title} is only in the baseline." for title in results.missing]


def describe_change(change: Change) -> str:
    text = f"{change.figure} went from {number(change.before)} to {number(change.after)}"
    if change.after is not None and change.before:
        text += f" ({100 * (change.after / change.before - 1):+.1f} %)"
    return (
        f"{text}, but the counting changed since the baseline: take a new baseline from the good build"
        if change.recounted
        else text
    )


def shortfall(run: RunResult, check: Check) -> str:
    figure = check.figure if check.activity is None else f"{check.figure} in '{check.activity}'"
    limit = f"the {check.set_by}'s limit of {number(check.limit)}"
    if check.value is None:
        return f"{figure} has no value, so it cannot meet {limit}.{_why_no_value(run, check)}"
    side = "under" if FIGURES[check.figure].higher_is_better else "over"
    distance = f"{100 * abs(check.value / check.limit - 1):.1f} % " if check.limit else ""
    source = f" ({run.source_of(check.figure)})" if run.source_of(check.figure) else ""
    value = at_least(run, check.figure) + number(check.value)
    return f"{figure} is {value}{source}, {distance}{side} {limit}.{_background(run, check)}"


def at_least(run: RunResult, figure: str) -> str:
    """What stands before a figure that is only a lower bound."""
    return "at least " if figure in run.resources.lower_bounds else ""


def _why_no_value(run: RunResult, check: Check) -> str:
    if check.figure in run.resources.withheld:
        return f" {run.resources.withheld[check.figure]}"
    if FIGURES[check.figure].section == "radio":
        return f" {_why_no_radio_figure(run, check.figure)}"
    if FIGURES[check.figure].depends_on_bench:
        return " This bench, feed or engine does not measure it."
    if check.figure in (*ERROR_FIGURES, "first_accurate_s") and not run.has_reference:
        return " The signal has no reference heart rate."
    return " The firmware gave no valid reading." if run.latency.first_hr_s is None else ""


def _why_no_radio_figure(run: RunResult, figure: str) -> str:
    if run.readback != "ble":
        return "It needs --readback ble."
    if figure in ("first_advertisement_s", "connection_s", "on_air_percent"):
        return "This bench does not see the firmware's own radio."
    if figure == "reconnection_s":
        return "It needs a time out of range in the scenario, and a notification after it."
    return "Too few notifications came."


def describe_failure(run: RunResult, check: Check) -> str:
    text = shortfall(run, check)
    if check.value is None:
        return text
    largest = ", ".join(
        f"{share.name} {number(share.amount)}"
        for share in _contributors(run, check.figure)[:_CONTRIBUTORS_NAMED]
    )
    return f"{text} Largest: {largest}." if largest else text


def _background(run: RunResult, check: Check) -> str:
    """Why a limit that nobody set applies, or what RAM holds besides the user's variables."""
    used = run.resources
    if check.set_by in ("image", "rig"):
        return f" {check.reason}"
    if check.figure not in ("ram_bytes", "memory_bytes") or used.heap_bytes is None:
        return ""
    text = f" The stack takes {number(used.stack_bytes)} bytes and the heap {number(used.heap_bytes)}."
    if used.rig_ram_bytes:
        text += f" The rig's own buffers take {number(used.rig_ram_bytes)}, which a product would not need."
    return text


def _contributors(run: RunResult, figure: str) -> Sequence[Share]:
    resources = run.resources
    by_figure = {
        "cycles_per_s": resources.cycles_per_s_by_function,
        "load_percent": resources.cycles_per_s_by_function,
        "peak_cycles": resources.cycles_per_s_by_function,
        "awake_cycles_per_s": resources.awake_cycles_per_s_by_function,
        "ram_bytes": resources.ram_bytes_by_symbol,
        "flash_bytes": resources.flash_bytes_by_symbol,
        "memory_bytes": sorted(
            resources.ram_bytes_by_symbol + resources.flash_bytes_by_symbol, key=lambda share: -share.amount
        ),
    }
    return by_figure.get(figure, [])
