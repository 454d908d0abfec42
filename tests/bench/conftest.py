import pytest

from ppgrig.virtual import boards


@pytest.fixture(autouse=True)
def own_bench(workspace):
    """Each test has its own locks, and a board with blank flash."""
    boards.discard()
    yield
    boards.discard()
