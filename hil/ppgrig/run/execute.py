"""Carrying out one run. Whatever goes wrong, it ends as a result that says whose fault it was."""

import os
from datetime import UTC, datetime

from ppgrig.errors import BenchFault, RigError, describe_unexpected
from ppgrig.reports.preview import make_preview
from ppgrig.results import Problem
from ppgrig.run.judge import judge
from ppgrig.run.observation import Observation
from ppgrig.run.spec import Finished, OnProgress, RunSpec


def execute(spec: RunSpec, on_progress: OnProgress = lambda share: None) -> Finished:
    started = datetime.now(UTC)
    retried: list[str] = []
    while True:
        seen, problem = _attempt(spec, on_progress, recover=bool(retried))
        # Only a bench fault is tried again: a second chance would hide firmware that fails now and then.
        if problem is None or problem.cause != "bench" or len(retried) >= spec.fixture.retries:
            break
        retried.append(problem.message)
    result = judge(spec, seen, problem, started)
    result.retries = retried
    bench_down = problem is not None and problem.cause == "bench" and not seen.bench_opened
    return Finished(result, make_preview(seen.samples) if seen.samples else None, bench_down, seen.capture)


def abandon(spec: RunSpec, error: RigError) -> Finished:
    """The result of a run that could not be made at all."""
    return Finished(judge(spec, Observation(), Problem.of(error), datetime.now(UTC)))


def _attempt(spec: RunSpec, on_progress: OnProgress, recover: bool) -> tuple[Observation, Problem | None]:
    seen = Observation()

    def keep(found: Observation) -> None:
        nonlocal seen
        seen = seen.plus(found)

    try:
        # Imported here, since each engine brings libraries that the other does not need.
        if spec.settings.engine == "model":
            from ppgrig.run import on_model

            on_model.observe(spec, keep, on_progress)
        else:
            from ppgrig.run import on_board

            on_board.observe(spec, keep, on_progress, recover)
    except Exception as error:
        _raise_hidden_interruption(error)
        if isinstance(error, RigError):
            return seen, Problem.of(error)
        if os.environ.get("PPGRIG_DEBUG"):
            raise
        keep(Observation(bench_opened=True))  # the next run may well work
        return seen, Problem.of(BenchFault(describe_unexpected(error)))
    return seen, None


def _raise_hidden_interruption(error: BaseException) -> None:
    """Clean-up that fails after Ctrl-C or SIGTERM must not turn the stop into a retry."""
    while error.__context__ is not None:
        error = error.__context__
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise error from None
