"""Holding a run to every limit that applies to it, and keeping count of those that did not."""

from collections.abc import Collection, Iterable

from ppgrig.figures import ERROR_FIGURES, Limit
from ppgrig.limit_values import limits_in
from ppgrig.reports.wording import number
from ppgrig.results import Authority, Check, RunResult
from ppgrig.run.spec import RunSpec
from ppgrig.scoring.judged import mark_accuracy_judged
from ppgrig.scoring.limits import check_limits


def apply_limits(spec: RunSpec, run: RunResult, unknowable: Collection[str]) -> None:
    """`unknowable` are the figures that this bench cannot give, because it could not play the scenario."""

    def knowable(limits: Iterable[Limit]) -> list[Limit]:
        return [limit for limit in limits if limit.figure not in unknowable]

    terms = spec.terms
    # A budget and --limit were asked for with this bench in view, so they are never left out.
    run.checks += check_limits(run, spec.budget.limits if spec.budget else (), "budget")
    run.checks += check_limits(run, terms.asked, terms.asked_by)
    of_the_signal: dict[Authority, tuple[Limit, ...]] = {
        "scenario": spec.scenario.limits(spec.image.name),
        "suite": tuple(limit for listing in terms.listings for limit in limits_in(listing.file.limits)),
    }
    for authority, limits in of_the_signal.items():
        run.checks += check_limits(run, knowable(limits), authority)
        if names := list(dict.fromkeys(limit.figure for limit in limits if limit.figure in unknowable)):
            run.unmeasured += [name for name in names if name not in run.unmeasured]
            run.notes.append(f"Warning: the {authority}'s limits on {', '.join(names)} were not applied.")
    for activity, errors in run.accuracy.by_activity.items():
        if errors.coverage is not None:  # or no window of it was scored
            of_activity = (limit for listing in terms.listings for limit in listing.activity_limits(activity))
            run.checks += check_limits(run, of_activity, "suite", activity)
    waivable = check_limits(run, knowable(terms.waived), "scenario")
    _note_waivers(run, waivable)
    run.outcome = "pass" if all(check.passed for check in run.checks) else "fail"
    run.accuracy_judged = False
    if any(check.figure in ERROR_FIGURES for check in run.checks + waivable):
        mark_accuracy_judged(run)


def _note_waivers(run: RunResult, waivable: Iterable[Check]) -> None:
    failed = {check.figure for check in run.checks if not check.passed and check.set_by == "scenario"}
    for check in waivable:
        if check.passed:
            run.notes.append(
                f"Warning: the waiver of {check.figure} is no longer needed: {number(check.value)} meets "
                f"the limit of {number(check.limit)}. Take it out of the scenario's override."
            )
        elif check.figure not in failed:
            run.waived.append(check)
