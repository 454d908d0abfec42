import pytest

from ppgrig.bench.parts import Bench
from ppgrig.bench.virtual.bench import VirtualBench
from ppgrig.virtual import boards


@pytest.fixture(autouse=True)
def new_board(workspace):
    """With blank flash and an erased UICR."""
    boards.discard()
    yield
    boards.discard()


@pytest.fixture
def silicon(monkeypatch):
    """The rig learns only what a probe can tell it of a physical chip."""
    monkeypatch.setattr(VirtualBench, "profiler", Bench.profiler)


@pytest.fixture(params=["emulator", "silicon"])
def either_bench(request):
    if request.param == "silicon":
        request.getfixturevalue("silicon")
    return request.param
