"""`ppgrig debug` in a process of its own, and gdb-multiarch as its output says to start it."""

import shlex
import subprocess
import threading
from contextlib import contextmanager

from tests.command import started

_DEADLINE_S = 120


class Visit:
    def __init__(self, process):
        self.process, self.told = process, ""
        while "gdb-multiarch" not in (line := process.stdout.readline()):
            assert line, self.told
            self.told += line
        self.gdb_command = shlex.split(line)
        self.told += line
        self.port = int(self.gdb_command[-1].rpartition(":")[2])

    def gdb(self, *commands):
        """What gdb said. `told` then has all that ppgrig said, which ends when gdb leaves."""
        script = [f"-ex={command}" for command in ("set backtrace limit 40", *commands)]
        said = subprocess.run(
            [*self.gdb_command, "-nx", "-batch", *script],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=_DEADLINE_S,
        ).stdout
        self.told += self.process.stdout.read()
        assert self.process.wait(30) == 0, self.told
        assert "warning" not in said, said
        return said


@contextmanager
def debugging(*arguments):
    with started("debug", *arguments, "--port", 0) as process:
        deadline = threading.Timer(_DEADLINE_S, process.kill)
        deadline.start()
        try:
            yield Visit(process)
        finally:
            deadline.cancel()


def printed(said):
    return [line.partition(" = ")[2] for line in said.splitlines() if line.startswith("$")]
