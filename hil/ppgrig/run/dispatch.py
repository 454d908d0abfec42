"""Handing runs to workers, one at a time per physical board."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from ppgrig.errors import BenchFault
from ppgrig.run.execute import abandon, execute
from ppgrig.run.spec import Finished, RunSpec

OnRunProgress = Callable[[RunSpec, float], None]


class Workers(Protocol):
    def has_room(self, spec: RunSpec) -> bool: ...

    def submit(self, spec: RunSpec) -> None: ...

    def collect(self) -> tuple[RunSpec, Finished]:
        """Waits for one submitted run. If its worker was lost, the result is a bench fault."""


class ThisProcess:
    """The one worker of a plain run."""

    def __init__(self, on_progress: OnRunProgress) -> None:
        self._on_progress = on_progress
        self._submitted: list[RunSpec] = []

    def has_room(self, spec: RunSpec) -> bool:
        return not self._submitted

    def submit(self, spec: RunSpec) -> None:
        self._submitted.append(spec)

    def collect(self) -> tuple[RunSpec, Finished]:
        spec = self._submitted.pop()
        return spec, execute(spec, lambda share: self._on_progress(spec, share))


def dispatch(specs: Sequence[RunSpec], workers: Workers) -> Iterator[tuple[RunSpec, Finished]]:
    """Each run with its result, as they finish."""
    waiting = {spec.key: spec for spec in specs}
    busy: list[str] = []  # the fixture of each run under way
    while waiting or busy:
        for spec in list(waiting.values()):
            taken = spec.fixture.name in busy and spec.fixture.exclusive_parts()
            if not taken and workers.has_room(spec):
                workers.submit(waiting.pop(spec.key))
                busy.append(spec.fixture.name)
        spec, finished = workers.collect()
        busy.remove(spec.fixture.name)
        yield spec, finished
        if finished.bench_down and finished.result.problem is not None:
            for other in [other for other in waiting.values() if other.fixture.name == spec.fixture.name]:
                yield other, abandon(waiting.pop(other.key), BenchFault(finished.result.problem.message))
