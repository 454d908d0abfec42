"""One night on a faulty bench: in virtual time, which is cheap and repeats, or served over loopback."""

import os
import random
import resource
import signal
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from pyocd.core.exceptions import ProbeDisconnected
from serial import SerialException

from ppgrig.bench.virtual.bench import VirtualBench
from ppgrig.bench.virtual.served import serve_board
from ppgrig.files.shipped import shipped_folder
from ppgrig.virtual import boards
from ppgrig.virtual.debug_port import DebugPort, MemoryAccessPort
from ppgrig.virtual.probe import VirtualProbe
from ppgrig.virtual.protocol_ppgrig import Serial
from tests.dummy import steady
from tests.faults.rig import Command
from tests.faults.wire import Wire

BYTE_FAULTS = ("dropped bytes", "corrupted bytes", "repeated bytes")
CORE_FAULTS = ("hung core", "crashed core")
FAULTS = (
    *BYTE_FAULTS,
    *("pulled cable", "lost probe", "reboot", "frozen counter", "SIGTERM", "full disk"),
    *CORE_FAULTS,
)
_DURATION_S = 8
_LEAST_MESSAGES = 2 * (2 + _DURATION_S)  # each scenario's greeting and start, and a block a second
_DWT_CTRL = 0xE0001000
_STRUCK = Path("struck")  # a file, since either process may be the one to strike


class _Trial:
    """With no fault, it gives the results that the others are held against."""

    def __init__(self, images, fault=None, seed=0):
        self._image, self._fault = images[fault if fault in CORE_FAULTS else "right"], fault
        self._chance = chance = random.Random(seed)
        self._strike_at = chance.randint(1, _LEAST_MESSAGES)
        self._for_good = chance.random() < 0.5
        self._over_budget = fault is not None and chance.random() < 0.3
        self._retries = chance.randrange(2)
        self._file_limit_bytes = chance.randrange(20, 60_000)
        self._sent, self._struck = 0, False

    def _start(self, prepare):
        def prepare_all():
            prepare()
            if self._fault == "full disk":  # the kernel then refuses writes, as on a full disk
                resource.setrlimit(resource.RLIMIT_FSIZE, (self._file_limit_bytes,) * 2)

        Path("budget.toml").write_text(f"cycles_per_s = {100 if self._over_budget else 1_000_000}")
        scenarios = [steady(name, _DURATION_S, seed) for seed, name in enumerate(("first", "second"))]
        options = ["--firmware", self._image, "--fixture", "bench.toml", "--budget", "budget.toml"]
        return Command(*scenarios, *options, prepare=prepare_all)

    def _finish(self, command):
        ending = command.finish()
        struck = self._fault in CORE_FAULTS or _STRUCK.exists() or "File too large" in ending.text
        return replace(ending, struck=struck, over_budget=self._over_budget)

    def _tamper(self, data, to_board):
        self._sent += to_board
        if self._fault in BYTE_FAULTS:
            return self._damage(data) if data and self._chance.random() < 0.15 else data
        if self._sent >= self._strike_at and not self._struck and self._fault not in (None, "full disk"):
            self._struck = True
            _STRUCK.touch()
            self._strike()
        return data

    def _damage(self, data):
        _STRUCK.touch()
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
                self._board().power_cycle()
            case "frozen counter":
                DebugPort(self._board()).memory.write32(_DWT_CTRL, 0)
            case "SIGTERM":
                os.kill(self._pid, signal.SIGTERM)


class _Plug:
    """Makes methods raise while it is pulled. Opening the device again finds it back, unless it is gone."""

    def __init__(self, error, opener, *methods):
        self._error, self._pulled, self._for_good = error, False, False
        self._wrap(*opener, replugs=True)
        for owner, name in methods:
            self._wrap(owner, name, replugs=False)

    def cut(self, for_good):
        self._pulled, self._for_good = True, for_good

    def _wrap(self, owner, name, replugs):
        method = getattr(owner, name)

        def guarded(*arguments, **options):
            self._pulled &= self._for_good or not replugs
            if self._pulled:
                raise self._error("the device is gone")
            return method(*arguments, **options)

        setattr(owner, name, guarded)


class VirtualTrial(_Trial):
    """The faults strike inside pyserial's and pyOCD's plug-ins, below all of the rig."""

    _board = staticmethod(boards.board)

    def run(self):
        fixture = (shipped_folder("fixtures") / "virtual.toml").read_text()
        Path("bench.toml").write_text(fixture.replace("retries = 0", f"retries = {self._retries}"))
        return self._finish(self._start(self._loosen_the_wires))

    def _loosen_the_wires(self):
        self._pid = os.getpid()
        VirtualBench.wiring_can_fail = True
        read, write = Serial.read, Serial.write
        Serial.read = lambda port, size=1: self._tamper(read(port, size), False)
        Serial.write = lambda port, data: write(port, self._tamper(bytes(data), True))
        self._cable = _Plug(SerialException, (Serial, "open"), (Serial, "read"), (Serial, "write"))
        transfers = [(VirtualProbe, f"{verb}_{port}") for verb in ("read", "write") for port in ("dp", "ap")]
        self._probe = _Plug(
            ProbeDisconnected, (VirtualProbe, "open"), (MemoryAccessPort, "_transfer"), *transfers
        )


class ServedTrial(_Trial):
    """The board runs in real time in this process, behind two relays."""

    def run(self):
        # Forked before the board's threads start, and held until its fixture is written.
        held, release = os.pipe()
        command = self._start(lambda: os.read(held, 1))
        self._pid = command.pid
        with ExitStack() as stack:
            for end in (held, release):
                stack.callback(os.close, end)
            served = stack.enter_context(serve_board(Path.cwd().name, "socket"))
            self._board = lambda: served.board
            self._cable = stack.enter_context(closing(Wire(_port(served.serial_url), self._tamper)))
            self._probe = stack.enter_context(closing(Wire(_port(served.probe_id))))
            wired = replace(
                served,
                probe_id=f"remote:127.0.0.1:{self._probe.port}",
                serial_url=f"socket://127.0.0.1:{self._cable.port}",
            )
            Path("bench.toml").write_text(f"retries = {self._retries}\n{wired.fixture_text()}")
            os.write(release, b"!")
            return self._finish(command)


def _port(address):
    return int(address.rpartition(":")[2])
