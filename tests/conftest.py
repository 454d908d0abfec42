import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    """The public recordings, which cannot ship with the project."""
    folder = os.environ.get("PPGRIG_DATA")
    if not folder:
        pytest.skip("set PPGRIG_DATA to the folder of public recordings (see docs/development.md)")
    return Path(folder)
