import os
import shutil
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


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(*programs): skipped unless these are installed")


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        if missing := [program for program in marker.args if not shutil.which(program)]:
            pytest.skip(f"install {', '.join(missing)} (see docs/development.md)")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("PPGRIG_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped here: {report.longrepr[-1]}"
    return report
