"""A night's failures, grouped by their cause."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from ppgrig.figures import FIGURES
from ppgrig.history.tolerances import DEFAULT_TOLERANCES, Tolerance
from ppgrig.results import Change, Check, RunResult

Kind = Literal["crash", "accuracy", "cycles", "stack", "ram", "flash", "current", "other"]

KINDS_OF_COST: tuple[Kind, ...] = ("cycles", "stack", "ram", "flash", "current")

_PARTS: dict[str, tuple[Kind, ...]] = {
    "ram_bytes": ("ram", "stack"),
    "memory_bytes": ("ram", "stack", "flash"),
}
_LEAST_PART = 0.1  # of the growth of a sum, for a part to count among its causes
_OF_THE_READINGS = ("first_hr_s", "first_accurate_s", "settling_s", "recovery_s")
_PLAINLY_WRONG = 4  # tolerances: 1 bpm more error, or a fifth more of it
_LOST_VALUE = 1e9  # as a severity: worse than any number, and less than a crash


@dataclass(frozen=True)
class Symptom:
    """A figure that regressed or missed a limit."""

    run: RunResult
    finding: Change | Check

    @property
    def severity(self) -> float:
        """How far the figure is off, in default tolerances, which makes unlike figures comparable."""
        found = self.finding
        wanted, value = (
            (found.before, found.after) if isinstance(found, Change) else (found.limit, found.value)
        )
        if value is None or not math.isfinite(value):
            return _LOST_VALUE
        return abs(value - wanted) / (DEFAULT_TOLERANCES.get(found.figure, Tolerance(5)).margin(wanted) or 1)


@dataclass
class Cause:
    """One kind of trouble in one image on one bench. Each run's `evidence` or `crash` says where it lies."""

    kind: Kind
    runs: list[RunResult] = field(default_factory=list)  # the worst first
    symptoms: list[Symptom] = field(default_factory=list)  # likewise; a crash has none

    @property
    def rank(self) -> tuple[bool, float]:
        """Higher is worse. A crash, and readings that are plainly wrong, come before any cost."""
        severity = self.symptoms[0].severity if self.symptoms else math.inf
        return self.kind in ("crash", "accuracy") and severity >= _PLAINLY_WRONG, severity


def group_by_cause(runs: Iterable[RunResult]) -> list[Cause]:
    """The worst first. Bench faults and bad input say nothing about the firmware, so they are left out."""
    causes: dict[tuple[object, ...], Cause] = {}
    for run in runs:
        if run.problem is not None and run.problem.cause == "firmware":
            where = [f"{each.function} {each.place}" for each in run.crash.backtrace] if run.crash else []
            key = ("crash", run.firmware, run.fixture, *(where or [run.problem.message]))
            causes.setdefault(key, Cause("crash")).runs.append(run)
        for finding in _findings(run):
            for kind in _kinds(run, finding.figure):
                cause = causes.setdefault((kind, run.firmware, run.fixture), Cause(kind))
                cause.symptoms.append(Symptom(run, finding))
    for cause in causes.values():
        cause.symptoms.sort(key=lambda symptom: -symptom.severity)
        cause.runs += {symptom.run.key: symptom.run for symptom in cause.symptoms}.values()
    return sorted(causes.values(), key=lambda cause: cause.rank, reverse=True)


def failed_figures(run: RunResult) -> list[str]:
    return list(dict.fromkeys(finding.figure for finding in _findings(run)))


def kind_of(figure: str) -> Kind:
    section = FIGURES[figure].section if figure in FIGURES else None
    if section == "accuracy" or figure in _OF_THE_READINGS:
        return "accuracy"
    if section == "resources" and figure.endswith("_bytes"):
        return "stack" if figure == "stack_bytes" else "flash" if figure == "flash_bytes" else "ram"
    return "cycles" if section == "resources" else "current" if section == "power" else "other"


def _findings(run: RunResult) -> Iterator[Change | Check]:
    yield from (check for check in run.checks if not check.passed)
    yield from run.baseline.regressions if run.baseline else ()


def _kinds(run: RunResult, figure: str) -> list[Kind]:
    """A sum goes to those of its parts that grew, and current to the cycles if they have grown too."""
    kind = kind_of(figure)
    if kind == "current" and "cycles" in map(kind_of, failed_figures(run)):
        return ["cycles"]
    growth = run.evidence.growth_bytes if run.evidence else {}
    grown = {part: growth[part] for part in _PARTS.get(figure, ()) if growth.get(part, 0) > 0}
    return [part for part in grown if grown[part] >= _LEAST_PART * sum(grown.values())] or [kind]
