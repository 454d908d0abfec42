"""What every report says beside the verdict: limits that were waived, and accuracy that nothing judged."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ppgrig.figures import FIGURES
from ppgrig.files.printable import one_line
from ppgrig.reports.wording import NOT_JUDGED, counted, number, shortfall

if TYPE_CHECKING:  # so that ppgrig history starts without NumPy
    from ppgrig.results import MeanCheck, Results, RunResult

HOW_TO_JUDGE = "Add, for example, --limit mae_bpm=5 --limit coverage=0.8."
_HOW_TO_GET_A_REFERENCE = "Give it a reference heart rate, then add --limit mae_bpm=5."
_MOST_NAMED = 3


def waivers(run: RunResult) -> list[str]:
    return [f"Limit waived: {shortfall(run, check)} Reason: {check.reason}" for check in run.waived]


def unjudged(runs: Sequence[RunResult]) -> list[str]:
    """A sentence for the runs whose error no limit held, and one for those with nothing to hold it to."""
    sentences = []
    for has_reference, cause in (
        (True, f"no limit holds the error, so any reading passes. {HOW_TO_JUDGE}"),
        (False, f"the signal has no reference, so any reading passes. {_HOW_TO_GET_A_REFERENCE}"),
    ):
        if some := [
            run for run in runs if run.accuracy_judged is False and run.has_reference == has_reference
        ]:
            sentences.append(f"Warning: {NOT_JUDGED} in {first_few([run.title for run in some])}: {cause}")
    return sentences


def doubts_about(run: RunResult) -> list[str]:
    """All that stands beside one run's verdict, a line each."""
    own = [*waivers(run), *(note for note in run.notes if note.startswith("Warning"))]
    if run.accuracy_judged is False:
        fix = (
            "Add --ppg-limit=mae_bpm=5, for example." if run.has_reference else "The signal has no reference."
        )
        own.append(f"Warning: {NOT_JUDGED}. {fix}")
    return [one_line(f"{run.title}: {sentence}") for sentence in own]


def night_findings(results: Results) -> list[str]:
    """Everything that is wrong with a night and belongs to no one run."""
    found = [describe_mean(check) for check in results.means if not check.passed]
    return found + strictly_missing(results) + [problem.message for problem in results.problems]


def strictly_missing(results: Results) -> list[str]:
    if not (results.strict and results.missing):
        return []
    return [
        f"Strict: {counted(len(results.missing), 'run')} of the baseline did not run: "
        f"{first_few(results.missing)}. Run the same scenarios, or take a new baseline."
    ]


def describe_mean(check: MeanCheck) -> str:
    what = f"The mean {check.figure} of {check.data_set} on {check.firmware} ({check.fixture})"
    limit = f"the suite's limit of {number(check.limit)}"
    if check.value is None:
        return f"{what} cannot meet {limit}: it has no value in {first_few(check.without_value)}."
    side = "within" if check.passed else "under" if FIGURES[check.figure].higher_is_better else "over"
    return f"{what} is {number(check.value)} in {counted(len(check.scenarios), 'run')}, {side} {limit}."


def first_few(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(one_line, names[:_MOST_NAMED])) + more
