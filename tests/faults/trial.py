"""One faulted night: a served board behind two wires, and `ppgrig run` in a process of its own."""

import multiprocessing
import os
import random
import re
import resource
import signal
import sys
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from multiprocessing.connection import wait
from pathlib import Path

from filelock import FileLock, Timeout

from ppgrig.bench.virtual.served import serve_board
from ppgrig.cli import main
from ppgrig.virtual.debug_port import DebugPort
from tests.command import OUT, stored_runs
from tests.dummy import Flaw, dummy, steady
from tests.faults.wire import Wire

BYTE_FAULTS = ("dropped bytes", "corrupted bytes", "repeated bytes")
CORE_FAULTS = {"hung core": Flaw.HANG, "crashed core": Flaw.CRASH}
FAULTS = (
    *BYTE_FAULTS,
    *("pulled cable", "lost probe", "reboot", "frozen counter", "SIGTERM", "full disk"),
    *CORE_FAULTS,
)
DEADLINE_S = 180
_DURATION_S = 8
_LEAST_MESSAGES = 2 * (2 + _DURATION_S)  # each scenario's greeting and start, and a block a second
_DWT_CTRL = 0xE0001000

# The children are forked from a process that has done the imports.
_CHILDREN = multiprocessing.get_context("forkserver")
_CHILDREN.set_forkserver_preload([__name__, "ppgrig.run.night", "ppgrig.run.on_board", "ppgrig.reports.html"])
# Starting a child polls the others, and of two threads that poll one child, one gets a false status.
_REAPING = threading.Lock()


@dataclass
class Ending:
    status: int | None  # None if it had to be killed
    text: str
    runs: list
    struck: bool
    over_budget: bool
    stale_locks: list

    @property
    def announced(self):
        """The scenarios whose results the user was told of."""
        return re.findall(r"^\[\d/\d\] (\S+) on ", self.text, re.MULTILINE)


class Trial:
    """With no fault, it gives the results that the others are held against."""

    def __init__(self, folder, fault=None, seed=0):
        self._folder, self._fault, self._seed = folder, fault, seed
        self._chance = chance = random.Random(seed)
        self._strike_at = chance.randint(1, _LEAST_MESSAGES)
        self._for_good = chance.random() < 0.5
        self._over_budget = fault is not None and chance.random() < 0.3
        self._retries = chance.randrange(2)
        self._sent, self._struck = 0, fault in CORE_FAULTS

    def run(self):
        with ExitStack() as stack:
            served = stack.enter_context(serve_board(self._folder.name, "socket"))
            self._board = served.board
            self._cable = stack.enter_context(closing(Wire(_port(served.serial_url), self._tamper)))
            self._probe = stack.enter_context(closing(Wire(_port(served.probe_id))))
            wired = replace(
                served,
                probe_id=f"remote:127.0.0.1:{self._probe.port}",
                serial_url=f"socket://127.0.0.1:{self._cable.port}",
            )
            (self._folder / "bench.toml").write_text(f"retries = {self._retries}\n{wired.fixture_text()}")
            status, text = self._run_command()
        struck = self._struck or "File too large" in text
        runs = stored_runs(self._folder / OUT)
        return Ending(status, text, runs, struck, self._over_budget, self._stale_locks())

    def _run_command(self):
        folder = self._folder
        (folder / "budget.toml").write_text(f"cycles_per_s = {100 if self._over_budget else 1_000_000}")
        image = dummy(flaw=CORE_FAULTS[self._fault]) if self._fault in CORE_FAULTS else dummy()
        scenarios = [steady(name, _DURATION_S, seed, folder) for seed, name in enumerate(("first", "second"))]
        arguments = [*scenarios, "--firmware", image, "--fixture", "bench.toml", "--budget", "budget.toml"]
        file_limit_bytes = self._chance.randrange(20, 12_000) if self._fault == "full disk" else None
        ours, theirs = _CHILDREN.Pipe(duplex=False)
        self._child = _CHILDREN.Process(
            target=_be_the_rig, args=(folder, arguments, file_limit_bytes, theirs)
        )
        with _REAPING:
            self._child.start()
        theirs.close()
        text, deadline_s = b"", time.monotonic() + DEADLINE_S
        while ours.poll(max(deadline_s - time.monotonic(), 0)) and (data := os.read(ours.fileno(), 65536)):
            text += data
        wait([self._child.sentinel], max(deadline_s - time.monotonic(), 0))
        with _REAPING:
            status = self._child.exitcode
            self._child.kill()
        return status, text.decode(errors="replace")

    def _tamper(self, data, to_board):
        self._sent += to_board
        if self._fault in BYTE_FAULTS:
            return self._damage(data) if self._chance.random() < 0.15 else data
        if self._sent >= self._strike_at and not self._struck and self._fault not in (None, "full disk"):
            self._struck = True
            self._strike()
        return data

    def _damage(self, data):
        self._struck = True
        start = self._chance.randrange(len(data))
        end = self._chance.randint(start + 1, len(data))
        middle = {
            "dropped bytes": b"",
            "corrupted bytes": bytes([data[start] ^ self._chance.randint(1, 255)]) + data[start + 1 : end],
            "repeated bytes": data[start:end] * 2,
        }[self._fault]
        return data[:start] + middle + data[end:]

    def _strike(self):
        match self._fault:
            case "pulled cable":
                self._cable.cut(self._for_good)
            case "lost probe":
                self._probe.cut(self._for_good)
            case "reboot":
                self._board.power_cycle()
            case "frozen counter":
                DebugPort(self._board).memory.write32(_DWT_CTRL, 0)
            case "SIGTERM":
                os.kill(self._child.pid, signal.SIGTERM)

    def _stale_locks(self):
        stale = []
        for path in (self._folder / "locks").glob("*.lock"):
            try:
                with FileLock(path, timeout=0):
                    pass
            except Timeout:
                stale.append(path.name)
        return stale


def _port(address):
    return int(address.rpartition(":")[2])


def _be_the_rig(folder: Path, arguments, file_limit_bytes, output):
    os.chdir(folder)
    os.environ.update(PPGRIG_LOCKS=str(folder / "locks"), PPGRIG_HISTORY=str(folder / "history.sqlite"))
    for stream in (1, 2):
        os.dup2(output.fileno(), stream)
    sys.stdout, sys.stderr = (os.fdopen(stream, "w", buffering=1, closefd=False) for stream in (1, 2))
    if file_limit_bytes is not None:  # the kernel then refuses writes, as on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit_bytes, file_limit_bytes))
    sys.argv = ["ppgrig", "run", *map(str, arguments)]
    main()
