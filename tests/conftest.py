import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.command")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    """The public recordings, which cannot ship with the project."""
    folder = os.environ.get("PPGRIG_DATA")
    if not folder:
        pytest.skip("set PPGRIG_DATA to the folder of public recordings (see docs/development.md)")
    return Path(folder).resolve()


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """An empty working folder, with a history and locks of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PPGRIG_LOCKS", str(tmp_path / "locks"))
    monkeypatch.delenv("PPGRIG_HISTORY", raising=False)
    return tmp_path
