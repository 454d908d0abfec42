"""What a limit on the error cannot see: impossible readings, and windows that it was not taken over."""

from ppgrig.figures import Limit
from ppgrig.results import RunResult
from ppgrig.scoring.limits import check_limits

_NO_IMPOSSIBLE = Limit("impossible_readings", 0, "The errors leave these readings out.")
_ENOUGH_SHARE = 0.5


def mark_accuracy_judged(run: RunResult) -> None:
    """For a run that has its checks, once it is known that a limit holds its error."""
    run.accuracy_judged = True
    limited = {check.figure for check in run.checks + run.waived}
    if run.accuracy.impossible_readings and _NO_IMPOSSIBLE.figure not in limited:
        run.checks += check_limits(run, [_NO_IMPOSSIBLE], "rig")
        run.outcome = "fail"
    if run.outcome == "pass":
        run.notes += _thinness(run, limited)


def _thinness(run: RunResult, limited: set[str]) -> list[str]:
    warnings, coverage = [], run.accuracy.coverage
    if coverage is not None and coverage < _ENOUGH_SHARE and "coverage" not in limited:
        warnings.append(
            f"Warning: only {coverage:.0%} of the windows have a reading, and no limit holds that. "
            "Add, for example, --limit coverage=0.8."
        )
    reference_bpm = run.signal.reference_bpm
    known = sum(bpm is not None for bpm in reference_bpm)
    if known < _ENOUGH_SHARE * len(reference_bpm) and not run.signal.off_wrist:
        warnings.append(
            f"Warning: the reference covers only {known} of {len(reference_bpm)} windows, "
            "so any reading passes in the rest."
        )
    return warnings
