"""Holding one stored night against another. Only what differs between them is judged."""

from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.explain.evidence import gather_evidence
from ppgrig.history.baseline import Baseline
from ppgrig.history.tolerances import Tolerances
from ppgrig.results import Problem, Results, RunResult, load_results

_IMAGE_SUFFIXES = (".elf", ".hex", ".axf", ".bin")


def read_results(path: Path) -> Results:
    if path.suffix.lower() in _IMAGE_SUFFIXES and not path.is_dir():
        raise InputError(
            f"{path} is an image, and this compares results. "
            f"Make them with: ppgrig run --firmware {path} --out DIR"
        )
    results = load_results(path)
    if not results.runs:
        raise InputError(f"{path} holds no runs. Give the results of a 'ppgrig run' that made some.")
    return results


def compare_results(old: Results, new: Results, tolerances: Tolerances, history: Path) -> Results:
    """The runs of `new`, each with its comparison, and failed only by what passed in `old`."""
    baseline = Baseline(old, tolerances, [run.firmware for run in new.runs], history)
    for run in new.runs:
        run.baseline, run.strict_failures, run.waived = baseline.compare(run), [], []
        _keep_new_failures(run)
        run.evidence = gather_evidence(run)
    was_met = {(mean.data_set, mean.figure, mean.fixture) for mean in old.means if mean.passed}
    problems: list[Problem] = list(filter(None, [baseline.nothing_compared(new.runs)]))
    if not new.complete:
        unfinished = "The later night did not finish, so part of it is unknown. Run it again with --resume."
        problems.append(Problem(cause="input", message=unfinished))
    return Results(
        planned_runs=new.planned_runs,
        missing=baseline.missing_from(new.runs),
        means=[m for m in new.means if not m.passed and (m.data_set, m.figure, m.fixture) in was_met],
        problems=problems,
        runs=new.runs,
    )


def _keep_new_failures(run: RunResult) -> None:
    before = run.baseline.before if run.baseline else None
    passed = {(c.figure, c.activity, c.limit) for c in before.checks if c.passed} if before else set()
    run.checks = [c for c in run.checks if c.passed or (c.figure, c.activity, c.limit) in passed]
    if run.problem is None:
        run.outcome = "pass" if all(check.passed for check in run.checks) else "fail"
