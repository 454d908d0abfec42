"""Runs the host's C compiler beside the board, and loads what it makes."""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from multiprocessing.util import Finalize
from pathlib import Path

# Each float operation must be rounded by itself. The library never leaves this host.
_FLAGS = (
    *("-O1", "-march=native", "-ffp-contract=off", "-fno-math-errno", "-fwrapv", "-fno-sanitize=all"),
    *("-w", "-shared", "-fPIC", "-nostdlib", "-I", str(Path(__file__).parent)),
)
_LONGEST_S = 120.0


def find_compiler() -> list[str]:
    """Its command, or nothing. PPGRIG_CC names one, and turns compiling off if it is empty."""
    if "PPGRIG_CC" in os.environ:
        try:
            return shlex.split(os.environ["PPGRIG_CC"])
        except ValueError:  # an open quote
            return []
    # On a Mac without developer tools, cc only offers to install them.
    if sys.platform == "linux" and (command := shutil.which("cc")):
        return [command]
    zig = find_spec("ziglang")
    return [str(Path(zig.origin).with_name("zig")), "cc"] if zig and zig.origin else []


class Compilation:
    """Raises OSError, here or in library(), if this host cannot do it."""

    def __init__(self, compiler: list[str], source: str) -> None:
        self._folder = folder = Path(tempfile.mkdtemp(prefix="ppgrig-loops-"))
        self._processes: list[subprocess.Popen[bytes]] = []
        # Unlike weakref.finalize, it also runs as a worker process ends.
        self._clean_up = Finalize(self, _clean_up, (self._processes, folder), exitpriority=0)
        self._deadline_s = time.monotonic() + _LONGEST_S
        (folder / "loops.c").write_text(source, encoding="ascii")
        scratch = dict.fromkeys(("TMPDIR", "ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(folder))
        quiet = subprocess.DEVNULL
        command = [*compiler, *_FLAGS, "loops.c", "-o", "loops.so"]
        self._processes.append(
            subprocess.Popen(
                command, cwd=folder, env=os.environ | scratch, stdin=quiet, stdout=quiet, stderr=quiet
            )
        )

    def library(self, wait: bool) -> ctypes.CDLL | None:
        """None while the compiler is at work."""
        left_s = self._deadline_s - time.monotonic()
        try:
            status = self._processes[0].wait(max(left_s, 0) if wait else 0)
        except subprocess.TimeoutExpired:
            if left_s > 0 and not wait:
                return None
            status = -1
        try:
            if status:
                raise OSError(f"the C compiler ended with status {status}")
            return ctypes.CDLL(str(self._folder / "loops.so"))
        finally:
            self._clean_up()


def _clean_up(processes: list[subprocess.Popen[bytes]], folder: Path) -> None:
    for process in processes:
        process.kill()
        process.wait()
    shutil.rmtree(folder, ignore_errors=True)
