"""Why a night is red, in the words that every report shares: each cause once, the worst first."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ppgrig.details import Departure, Evidence, FunctionChange
from ppgrig.explain.causes import Cause, Kind, Symptom, group_by_cause
from ppgrig.explain.memory import frame_changes
from ppgrig.reports import culprits
from ppgrig.reports.caveats import first_few
from ppgrig.reports.debug_command import debug_command
from ppgrig.reports.grid import grouped
from ppgrig.reports.wording import describe_failure, describe_problem, describe_regression, shortfall
from ppgrig.results import Change, Resources, RunResult

_TITLES: dict[Kind, str] = {
    "crash": "Crash or hang",
    "accuracy": "Accuracy",
    "cycles": "Cycles",
    "stack": "Stack",
    "ram": "RAM",
    "flash": "Flash",
    "current": "Current",
    "other": "Other limits",
}
_MOST_CULPRITS = 5
_LEAST_SHARE = 0.03  # of the largest change, for another to be named beside it
_PARTIAL = "The baseline lists only its largest functions and symbols. A new one would tell more."


@dataclass(frozen=True)
class Explanation:
    """Its text holds users' names as they are, so each report escapes it."""

    cause: Cause
    title: str  # the kind, the image, the bench and the runs
    culprits: list[str]  # where to look, the likeliest first
    listing: list[str] = field(default_factory=list)  # a backtrace or call paths, for a fixed-width font
    symptoms: list[str] = field(default_factory=list)  # each figure once, from the run in which it is worst
    command: str | None = None  # that opens gdb at the moment, for a cause that has one

    @property
    def lines(self) -> list[str]:
        debugging = [f"To stop there in gdb: {self.command}"] if self.command else []
        return [*self.culprits, *(f"  {line}" for line in self.listing), *self.symptoms, *debugging]


def explanations(runs: Iterable[RunResult]) -> list[Explanation]:
    return [_explain(cause) for cause in group_by_cause(runs)]


def night_explanations(runs: Iterable[RunResult]) -> list[Explanation]:
    """Quarantined runs do not make a night red."""
    return explanations(run for run in runs if run.quarantine is None)


def _explain(cause: Cause) -> Explanation:
    worst = cause.runs[0]
    scenarios = ", ".join(dict.fromkeys(run.scenario for run in cause.runs))
    title = f"{_TITLES[cause.kind]}: {worst.firmware} on {worst.fixture}, in {scenarios}"
    if cause.kind == "crash":
        return _explain_crash(cause, title)
    evidence = worst.evidence or Evidence()
    blamed = list(_CULPRITS[cause.kind](cause, evidence))[:_MOST_CULPRITS]
    listing = (
        culprits.stack_table(evidence.stack_before, worst.resources.stack_frames)
        if cause.kind == "stack"
        else []
    )
    by_figure: dict[object, list[Symptom]] = {}
    for symptom in cause.symptoms:
        found = symptom.finding
        limit = None if isinstance(found, Change) else (found.set_by, found.activity, found.reason)
        by_figure.setdefault((found.figure, limit), []).append(symptom)
    has_regressed = any(isinstance(symptom.finding, Change) for symptom in cause.symptoms)
    is_explained = cause.kind == "cycles" and has_regressed and bool(blamed)
    symptoms = [_describe(alike, len(cause.runs), is_explained) for alike in by_figure.values()]
    is_partial = evidence.is_partial and cause.kind not in ("accuracy", "other")
    spans = _worst_spans(cause) if cause.kind == "accuracy" else []
    command = debug_command(spans[0][0], spans[0][1].start_s) if spans else None
    return Explanation(cause, title, blamed, listing, symptoms + [_PARTIAL] * is_partial, command)


def _explain_crash(cause: Cause, title: str) -> Explanation:
    first = cause.runs[0]
    assert first.problem is not None, "that is what makes it a crash"
    by_time = grouped(cause.runs, lambda run: culprits.describe_crash_time(run.crash) if run.crash else "")
    times = [
        f"{time} in {first_few([run.scenario for run in runs])}" for time, runs in by_time.items() if time
    ]
    when = [f"It happened {'; '.join(times[:_MOST_CULPRITS])}."] if times else []
    listing = culprits.backtrace_lines(first.crash) if first.crash else []
    return Explanation(
        cause,
        title,
        [describe_problem(first.problem), *when],
        listing,
        [f"log: {line}" for line in first.log],
        debug_command(first),
    )


def _describe(alike: Sequence[Symptom], run_count: int, is_explained: bool) -> str:
    run, found = alike[0].run, alike[0].finding
    if isinstance(found, Change):
        text = describe_regression(found)
    else:
        # The largest users need not be the ones that changed, so they stand only where nothing better does.
        text = shortfall(run, found) if is_explained else describe_failure(run, found)
    if run_count == 1:
        return text
    return f"{text} That is in {run.scenario}{f', the worst of {len(alike)} runs' if len(alike) > 1 else ''}."


def _functions(cause: Cause, _: Evidence) -> Iterator[str]:
    """Each function by the run in which it changed most, since some work is done only on some signals."""
    changes = sorted(
        (each for run in cause.runs if run.evidence for each in run.evidence.functions),
        key=lambda each: abs(each.change),
    )
    largest: dict[str, FunctionChange] = {change.function: change for change in changes}
    ranked = sorted(largest.values(), key=lambda change: -change.change)
    if ranked and ranked[0].change > 0:
        notable = (change for change in ranked if abs(change.change) >= _LEAST_SHARE * ranked[0].change)
        yield from map(culprits.describe_function, notable)


def _symbols(cause: Cause, evidence: Evidence) -> Iterator[str]:
    changes = evidence.flash if cause.kind == "flash" else evidence.ram
    if changes and changes[0].change > 0:
        notable = (change for change in changes if abs(change.change) >= _LEAST_SHARE * changes[0].change)
        yield from map(culprits.describe_symbol, notable)


def _frames(cause: Cause, evidence: Evidence) -> Iterator[str]:
    has_baseline = bool(evidence.stack_before)
    changes = evidence.frames if has_baseline else frame_changes(Resources(), cause.runs[0].resources)[:1]
    growths = [change.after - (change.before or 0) for change in changes]
    for change, growth in zip(changes, growths, strict=True):
        if growth >= _LEAST_SHARE * growths[0]:
            yield culprits.describe_frame(change, has_baseline)


def _worst_spans(cause: Cause) -> list[tuple[RunResult, Departure]]:
    spans = [(run, span) for run in cause.runs if run.evidence for span in run.evidence.departures]
    return sorted(spans, key=lambda found: (not found[1].from_baseline, -found[1].harm_bpm_s))


def _departures(cause: Cause, _: Evidence) -> Iterator[str]:
    spans = _worst_spans(cause)
    for run, span in spans:
        if span.harm_bpm_s >= _LEAST_SHARE * spans[0][1].harm_bpm_s:
            yield culprits.describe_departure(run.scenario, span)


_CULPRITS: dict[Kind, Callable[[Cause, Evidence], Iterable[str]]] = {
    "accuracy": _departures,
    "cycles": _functions,
    "current": _functions,
    "stack": _frames,
    "ram": _symbols,
    "flash": _symbols,
    "other": lambda cause, evidence: (),
}
