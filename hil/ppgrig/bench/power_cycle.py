"""Switching a board off and on with the commands that its fixture gives."""

import shlex
import subprocess
import time
from collections.abc import Sequence

from ppgrig.bench.fixture import PowerCycleTable
from ppgrig.errors import BenchFault

_COMMAND_TIMEOUT_S = 30


def power_cycle(table: PowerCycleTable) -> None:
    try:
        _run(table.off)
        time.sleep(table.off_s)
    finally:
        _run(table.on)  # also after Ctrl-C: a board left dark would fail every later job
    time.sleep(table.boot_s)


def _run(command: Sequence[str]) -> None:
    what = f"The power-cycle command {shlex.join(command)}"
    fix = "Check [power_cycle] in the fixture."
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_COMMAND_TIMEOUT_S
        )
    except subprocess.TimeoutExpired as error:
        raise BenchFault(f"{what} took over {_COMMAND_TIMEOUT_S} s. {fix}") from error
    except OSError as error:
        raise BenchFault(f"{what} could not start: {error.strerror}. {fix}") from error
    if done.returncode:
        output = (done.stderr or done.stdout).decode(errors="replace").strip()[-300:]
        raise BenchFault(f"{what} exited with {done.returncode}: {output or 'no output'}. {fix}")
