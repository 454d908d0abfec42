"""Opening a fixture. This is the one place that knows whether a bench is virtual."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ppgrig.bench.fixture import Fixture
from ppgrig.bench.locks import lock_part
from ppgrig.bench.parts import Bench


@contextmanager
def open_bench(fixture: Fixture) -> Iterator[Bench]:
    with ExitStack() as stack:
        for part in sorted(fixture.exclusive_parts()):  # one order everywhere, so that no two jobs deadlock
            stack.enter_context(lock_part(part, fixture.lock_wait_s))
        if fixture.stand_in is not None and fixture.stand_in.probe.is_virtual:
            from ppgrig.bench.virtual.pair import VirtualPair

            yield VirtualPair(fixture, stack)
        elif _is_virtual(fixture):
            from ppgrig.bench.virtual.bench import VirtualBench

            yield VirtualBench(fixture, stack)
        else:
            yield Bench(fixture, stack)


def _is_virtual(fixture: Fixture) -> bool:
    if fixture.probe is not None:
        return fixture.probe.is_virtual
    return fixture.sensors is not None and fixture.sensors.bus == "virtual"
