import pytest

from tests.platform.puppet import build_puppet
from tests.platform.target import flashed


@pytest.fixture(scope="module")
def flashed_puppet():
    with flashed(build_puppet().image.path) as target:
        yield target


@pytest.fixture
def puppet(flashed_puppet):
    """A board that has just booted puppet.c."""
    flashed_puppet.reset()
    return flashed_puppet
