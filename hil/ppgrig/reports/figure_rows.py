"""A run's figures by section, each beside its baseline and its limits."""

import math
from dataclasses import dataclass

from ppgrig.explain.causes import failed_figures
from ppgrig.figures import FIGURES
from ppgrig.reports.wording import at_least, number
from ppgrig.results import Check, RunResult, Source


@dataclass(frozen=True)
class FigureRow:
    name: str
    value: str
    source: Source | None
    before: str  # empty where it was not compared
    change: str
    is_bad: bool
    remarks: list[str]  # its limits, and why it is a bound or has no value


def figure_sections(run: RunResult) -> dict[str, list[FigureRow]]:
    sections: dict[str, list[FigureRow]] = {}
    failed = failed_figures(run)
    for name, figure in FIGURES.items():
        remarks = _remarks(run, name)
        before = _before(run, name)
        value = run.figure(name)
        if value is None and before is None and not remarks:
            continue
        row = FigureRow(
            name,
            at_least(run, name) + number(value),
            run.source_of(name),
            "" if before is None else number(before),
            _change(before, value),
            name in failed,
            remarks,
        )
        sections.setdefault(figure.section, []).append(row)
    return sections


def _before(run: RunResult, name: str) -> float | None:
    before = run.baseline.before if run.baseline else None
    if before is None or before.source_of(name) != run.source_of(name):
        return None
    value = before.figure(name)
    return value if value is not None and math.isfinite(value) else None


def _change(before: float | None, value: float | None) -> str:
    if not before or value is None or number(value) == number(before):
        return ""
    return f"{100 * (value - before) / abs(before):+,.1f} %"


def _remarks(run: RunResult, name: str) -> list[str]:
    used = run.resources
    return [
        *(f"{'✓' if each.passed else '✗'} {_limit(each)}" for each in run.checks if each.figure == name),
        *(f"⚠ waived: {_limit(each)}" for each in run.waived if each.figure == name),
        *(["⚠ Its limit was not judged: this bench does not measure it."] if name in run.unmeasured else []),
        *([f"A lower bound: {used.lower_bounds[name]}."] if name in used.lower_bounds else []),
        *([used.withheld[name]] if name in used.withheld else []),
    ]


def _limit(check: Check) -> str:
    text = f"{'min' if FIGURES[check.figure].higher_is_better else 'max'} {number(check.limit)}"
    if check.activity is not None:
        text += f" in {check.activity}, where it is {number(check.value)}"
    return f"{text} · {check.reason}" if check.reason else text
