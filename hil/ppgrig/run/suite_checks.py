"""A suite's limits that reach over several runs: those on means, and those that must find their activity."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

from ppgrig.figures import ERROR_FIGURES, Limit
from ppgrig.files.names import suggest
from ppgrig.results import MeanCheck, RunResult
from ppgrig.run.spec import RunSpec
from ppgrig.scenarios.suites import EVERY_SET, Listing
from ppgrig.scoring.limits import meets

Members = list[tuple[Listing, RunResult]]


def error_is_judged_in_a_mean(spec: RunSpec, run: RunResult) -> bool:
    limits = (limit for listing in spec.terms.listings for *_, limit in listing.mean_limits(run.data_set))
    return any(limit.figure in ERROR_FIGURES for limit in limits)


def check_means(specs: Sequence[RunSpec], runs: Sequence[RunResult]) -> list[MeanCheck]:
    """Quarantined runs are left out. An error leaves its suite's means unknown, and the night fails by it."""
    sets: dict[tuple[Path, str, str, str, Limit], list[RunResult]] = defaultdict(list)
    for (path, firmware, fixture), members in _members(specs, runs).items():
        counted = [(listing, run) for listing, run in members if run.quarantine is None]
        if all(run.outcome != "error" for _, run in counted):
            for listing, run in counted:
                for name, limit in dict.fromkeys(each[1:] for each in listing.mean_limits(run.data_set)):
                    sets[path, firmware, fixture, name, limit].append(run)
    return [_check_mean(name, limit, members) for (*_, name, limit), members in sets.items()]


def _check_mean(data_set: str, limit: Limit, runs: Sequence[RunResult]) -> MeanCheck:
    # Leaving out a run with no value would reward firmware for giving up on the hard ones.
    values = [value for run in runs if (value := run.figure(limit.figure)) is not None]
    mean = fmean(values) if len(values) == len(runs) else None
    return MeanCheck(
        data_set=data_set,
        firmware=runs[0].firmware,
        fixture=runs[0].fixture,
        scenarios=[run.scenario for run in runs],
        without_value=[run.scenario for run in runs if run.figure(limit.figure) is None],
        figure=limit.figure,
        value=mean,
        limit=limit.value,
        passed=meets(mean, limit),
        set_by="suite",
    )


def idle_limits(specs: Sequence[RunSpec], runs: Sequence[RunResult]) -> list[str]:
    """A sentence for each table that names an activity or a data set which no run had."""
    found = (
        sentence
        for members in _members(specs, runs).values()
        if all(run.problem is None for _, run in members)
        for sentence in _idle_tables(members)
    )
    return list(dict.fromkeys(found))


def _idle_tables(members: Members) -> Iterator[str]:
    suite = members[0][0]
    activities = {
        name
        for _, run in members
        for name, errors in run.accuracy.by_activity.items()
        if errors.coverage is not None
    }
    for key in suite.file.activity_limits:
        if key.casefold() not in map(str.casefold, activities):
            hint = suggest(key, activities) if activities else "Its recordings name no activities."
            yield f"{suite.path.name}: no run has the activity '{key}', so its limits judged nothing. {hint}"
    used = {key for listing, run in members for key, *_ in listing.mean_limits(run.data_set)}
    names = {name for listing, run in members for name in (run.data_set, listing.entry) if name}
    for key, table in suite.file.mean_limits.items():
        if table and key not in (*used, EVERY_SET):
            hint = suggest(key, names)
            yield f"{suite.path.name}: no run is of the set '{key}', so its limits judged nothing. {hint}"


def _members(specs: Sequence[RunSpec], runs: Sequence[RunResult]) -> dict[tuple[Path, str, str], Members]:
    members: dict[tuple[Path, str, str], Members] = defaultdict(list)
    for spec, run in zip(specs, runs, strict=True):
        for listing in spec.terms.listings:
            members[listing.path, run.firmware, run.fixture].append((listing, run))
    return members
