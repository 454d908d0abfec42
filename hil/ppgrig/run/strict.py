"""--strict: what keeps a run that met its limits from being a pass that can be trusted."""

from collections.abc import Iterator

from ppgrig.figures import ERROR_FIGURES
from ppgrig.reports.caveats import HOW_TO_JUDGE
from ppgrig.reports.wording import NOT_JUDGED, counted
from ppgrig.results import RunResult

_SHOW_NO_READING = ("coverage", "first_hr_s", *ERROR_FIGURES)


def strict_failures(run: RunResult) -> list[str]:
    """A run that did not reach its end has failed already, or has shown nothing."""
    return [] if run.problem is not None else list(_doubts(run))


def _doubts(run: RunResult) -> Iterator[str]:
    waived = {check.figure for check in run.waived}
    if run.accuracy_judged is False and run.has_reference:
        yield f"{NOT_JUDGED}: the signal has a reference, but no limit holds the error. {HOW_TO_JUDGE}"
    never_worn = bool(run.signal.off_wrist) and run.accuracy.coverage is None
    if run.latency.first_hr_s is None and not never_worn and waived.isdisjoint(_SHOW_NO_READING):
        yield "the firmware gave no valid reading at all."
    if run.unmeasured:
        yield (
            f"this bench could not measure {', '.join(run.unmeasured)}, so a limit went unchecked. "
            "Use a bench or feed that can, or a scenario without that limit."
        )
    allowed = "missed_deadlines" in waived | {check.figure for check in run.checks}
    if run.resources.missed_deadlines and not allowed:
        yield (
            f"the firmware missed {counted(run.resources.missed_deadlines, 'deadline')}. "
            "To allow some, set a limit on missed_deadlines."
        )
    if run.baseline is not None and run.baseline.remark:
        extent = "only partly" if run.baseline.compared else "not"
        yield f"the run was {extent} compared with the baseline. {run.baseline.remark} Take a new baseline."
