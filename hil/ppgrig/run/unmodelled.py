"""Firmware that relied on something that the virtual board lacks is not to blame for stopping."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from ppgrig.bench.parts import Bench
from ppgrig.device.post_mortem import SoftDeviceAssertion
from ppgrig.errors import BenchFault
from ppgrig.results import Problem, RunResult
from ppgrig.run.observation import Keep, Observation
from ppgrig.virtual.gap import Gap, Reliance

_MOST_NAMED = 12
_STOPPED_AFTER_S = 8.0  # without a reading, at the end of a run


@contextmanager
def noting_gaps(bench: Bench, keep: Keep) -> Iterator[None]:
    """Enter once the image is flashed, since whatever was on the board before has run until then."""
    bench.forget_gaps()
    try:
        yield
    except Exception as error:
        with suppress(BenchFault):  # the first error says more
            keep(Observation(gaps=bench.gaps()))
        if isinstance(error, SoftDeviceAssertion) and bench.source == "modelled":
            raise BenchFault(
                f"{error} It also checks the chip's timing, which is modelled here. "
                "Run the image on a physical board to tell which it was."
            ) from error
        raise
    keep(Observation(gaps=bench.gaps()))


def weigh_gaps(run: RunResult, gaps: Sequence[Gap]) -> None:
    """Lists them, and makes a bench fault of a run in which the firmware then waited, hung or reset."""
    broke = run.problem is not None and run.problem.cause == "firmware"
    has_rate = any(reading.bpm is not None for reading in run.readings)
    # Healthy firmware also meets the doubtful ones, so they count only against a start that came to nothing.
    least = Reliance.POSSIBLE if broke and not run.readings else Reliance.USED
    relied_on = [gap for gap in gaps if gap.reliance >= least]
    if not relied_on:
        return
    run.not_modelled = list(map(str, relied_on))
    listed = f"The firmware relied on what the virtual board does not model: {_listed(relied_on)}."
    awaited = [gap.what for gap in relied_on if gap.reliance is Reliance.AWAITED]
    stopped = not has_rate or run.readings[-1].t_s < (run.duration_s or 0) - _STOPPED_AFTER_S
    if awaited and (run.problem is None or run.problem.cause != "input"):
        symptom = f"It waited for {' and '.join(awaited)}."
    elif run.problem is not None:
        symptom = f"Then: {run.problem.message}" if broke else ""
    else:
        symptom = "Then its readings stopped, or never came." if stopped and run.outcome == "fail" else ""
    if not symptom:
        run.notes = [*run.notes, f"Warning: {listed[0].lower()}{listed[1:]}"]
        return
    message = f"{listed} Build the firmware without it, or use a physical board. {symptom}"
    run.outcome, run.problem = "error", Problem(cause="bench", message=message)
    run.checks, run.waived, run.accuracy_judged = [], [], None


def _listed(gaps: Sequence[Gap]) -> str:
    more = [f"and {len(gaps) - _MOST_NAMED} more"] if len(gaps) > _MOST_NAMED else []
    return "; ".join([*map(str, gaps[:_MOST_NAMED]), *more])
