"""`ppgrig run` in a forked process. The parent has done the imports, so a command costs only its own work."""

import os
import re
import select
import signal
import sys
import time
import traceback
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from ppgrig.cli import main
from tests.command import OUT, stored_runs

DEADLINE_S = 180


@dataclass
class Ending:
    status: int | None  # None if it had to be killed
    text: str
    runs: list
    struck: bool = True
    over_budget: bool = False
    stale_locks: list = field(default_factory=list)

    @property
    def announced(self):
        """The scenarios whose results the user was told of."""
        return re.findall(r"^\[\d/\d\] (\S+) on ", self.text, re.MULTILINE)


class Command:
    """Runs in the working folder. `prepare` is called in the new process, before the command."""

    def __init__(self, *arguments, prepare=lambda: None):
        self._output, theirs = os.pipe()
        self.pid = os.fork()
        if not self.pid:
            os.close(self._output)
            _be_the_rig(arguments, prepare, theirs)
        os.close(theirs)

    def finish(self):
        text, deadline_s = b"", time.monotonic() + DEADLINE_S
        while select.select([self._output], [], [], max(deadline_s - time.monotonic(), 0))[0]:
            if not (data := os.read(self._output, 65536)):
                break
            text += data
        os.close(self._output)
        while not (ended := os.waitpid(self.pid, os.WNOHANG))[0] and time.monotonic() < deadline_s:
            time.sleep(0.002)
        if not ended[0]:
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)
        status = os.waitstatus_to_exitcode(ended[1]) if ended[0] else None
        return Ending(status, text.decode(errors="replace"), stored_runs(OUT), stale_locks=_stale_locks())


def _stale_locks():
    stale = []
    for path in Path("locks").glob("*.lock"):
        try:
            with FileLock(path, timeout=0):
                pass
        except Timeout:
            stale.append(path.name)
    return stale


def _be_the_rig(arguments, prepare, output):
    status = 1
    try:
        os.environ.update(PPGRIG_LOCKS=str(Path("locks").absolute()), PPGRIG_HISTORY="history.sqlite")
        for stream in (1, 2):
            os.dup2(output, stream)
        sys.argv = ["ppgrig", "run", *map(str, arguments)]
        prepare()
        main()
    except SystemExit as stop:
        status = stop.code or 0
    except BaseException:  # noqa: BLE001 - shown as Python would show it
        traceback.print_exc()
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(status)
