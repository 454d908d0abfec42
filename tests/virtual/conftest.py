import pytest

from tests.virtual.bench import open_bench


@pytest.fixture(scope="module")
def shared_bench(request):
    with open_bench(request.module.__name__) as bench:
        yield bench


@pytest.fixture
def bench(shared_bench):
    """A board that is halted just after a reset. Its flash and RAM are as the last test left them."""
    with shared_bench.board.lock:  # the watchdog would run on through the reset
        shared_bench.board.chip.watchdog.reset()
        shared_bench.board.chip.timeline.cancel_all()
    shared_bench.target.reset_and_halt()
    return shared_bench
