"""Running the ppgrig command as a user does."""

import html
import io
import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from ppgrig.cli import main

OUT = Path("ppgrig-results")


@dataclass
class Done:
    status: int
    text: str
    runs: list

    @property
    def run(self):
        (only,) = self.runs
        return only


def ppgrig(*arguments, status=0):
    """In this process, which saves the imports. Checks the exit status."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    text = io.StringIO()
    try:
        with (
            patch("sys.argv", ["ppgrig", *map(str, arguments)]),
            redirect_stdout(text),
            redirect_stderr(text),
        ):
            main()
    except SystemExit as stop:
        done = Done(stop.code or 0, text.getvalue(), stored_runs())
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    assert done.status == status, done.text
    assert "The rig itself failed" not in done.text
    return done


def stored_runs(folder=OUT):
    path = folder / "results.json"
    return json.loads(path.read_text())["runs"] if path.is_file() else []


@contextmanager
def started(*arguments, module="ppgrig", **options):
    """In a process of its own, which is ended on leaving."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(
        command, **{"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, **options}
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, timeout_s=120):
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.02)
    return value


def write_toml(name, text):
    path = Path(f"{name}.toml")
    path.write_text(f"version = 1\n{text}\n")
    return path


def comparable(runs):
    """Without what differs between two runs of the same thing."""
    return [{key: value for key, value in run.items() if key != "provenance"} for run in runs]


def everywhere(done, *phrases):
    """Checks that the terminal, summary.md, junit.xml and report.html each say all of these."""
    files = {
        name: html.unescape((OUT / name).read_text()) for name in ("summary.md", "junit.xml", "report.html")
    }
    for name, text in {"the terminal": done.text, **files}.items():
        assert [phrase for phrase in phrases if phrase not in text] == [], f"in {name}"
