"""Times whole commands, each in a new process, and prints figures beside their targets."""

import compileall
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

CHECKOUT = Path(__file__).resolve().parents[1]


class Timing(NamedTuple):
    wall_s: float
    cpu_s: float  # with that of the programs which it started
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:.2f} s ({self.cpu_s:.2f} s of CPU)"


def timed_ppgrig(*arguments: object, tree: Path = CHECKOUT) -> Timing:
    """The command of this checkout, or of another. It must end with status 0."""
    command = [sys.executable, "-m", "ppgrig", *map(str, arguments)]
    with tempfile.TemporaryFile() as output:
        environment = os.environ | _as_installed(tree)
        started_s = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s, process.returncode = time.perf_counter() - started_s, os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(f"{' '.join(command)} exited with {process.returncode}:\n{output.read().decode()}")
    return Timing(wall_s, usage.ru_utime + usage.ru_stime, _peak_mb(usage))


@cache
def _as_installed(tree: Path) -> Mapping[str, str]:
    """pip compiles a package's Python as it installs it, so that is not timed."""
    folders = [tree / "hil", tree / "drivers"]
    for folder in folders:
        compileall.compile_dir(folder, quiet=1)
    return {"PYTHONPATH": os.pathsep.join(map(str, folders))}


def _peak_mb(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def resting_scenario(signal_s: int) -> Path:
    """In the working folder."""
    path = Path(f"rest-{signal_s}.toml")
    path.write_text(f'[[segments]]\nactivity = "rest"\nduration_s = {signal_s}\nbpm = [60, 90]\n')
    return path


def at_most(name: str, value: float, target: float) -> bool:
    return _judge(name, value, f"at most {target:g}", value <= target)


def at_least(name: str, value: float, target: float) -> bool:
    return _judge(name, value, f"at least {target:g}", value >= target)


def _judge(name: str, value: float, target: str, is_met: bool) -> bool:
    print(f"{name}: {value:.2f}, target {target}{'' if is_met else '   MISSED'}", flush=True)
    return is_met
