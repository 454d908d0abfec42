"""Running the steps of a bring-up check, each of which passes with a finding or fails with advice."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from ppgdrivers import DriverError


class StepFailed(Exception):
    """The message says what was seen and what to look at."""


@dataclass(frozen=True)
class Step:
    name: str
    run: Callable[[], str]
    essential: bool = False  # the steps after it would only repeat its failure


@dataclass(frozen=True)
class Finding:
    step: str
    outcome: Literal["pass", "fail", "skip"]
    detail: str


def run_steps(steps: Sequence[Step]) -> Iterator[Finding]:
    blocker = None
    for step in steps:
        if blocker:
            yield Finding(step.name, "skip", f"needs {blocker.name}")
            continue
        try:
            finding = Finding(step.name, "pass", step.run())
        except (StepFailed, DriverError) as error:
            finding = Finding(step.name, "fail", str(error))
            blocker = step if step.essential else None
        yield finding
