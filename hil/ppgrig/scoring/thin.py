"""An error that met its limit, but that was taken over little of the signal."""

from ppgrig.results import RunResult

_ENOUGH_SHARE = 0.5


def warn_of_thin_error(run: RunResult) -> list[str]:
    """Call once the run has its checks."""
    if not run.accuracy_judged or run.outcome != "pass":
        return []
    warnings = []
    coverage, limited = run.accuracy.coverage, {check.figure for check in run.checks + run.waived}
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
