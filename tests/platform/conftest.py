import pytest

from tests.platform.examples import make_example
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


@pytest.fixture(scope="session")
def text_output_elf(tmp_path_factory):
    return make_example("text-output", tmp_path_factory.mktemp("text-output"))
