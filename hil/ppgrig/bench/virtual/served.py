"""A virtual board that other processes reach as they would a board on another host. Loopback only."""

import os
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, Literal, Protocol

import serial
import serial.rfc2217
from pyocd.core.session import Session
from pyocd.probe.tcp_probe_server import DebugProbeServer

from ppgrig.bench.fixture import Fixture, load_fixture
from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.virtual.sensors import VirtualSensors, as_sensed
from ppgrig.bench.virtual.wiring import wire_board
from ppgrig.errors import BenchFault, InputError
from ppgrig.recordings.recording import Recording
from ppgrig.virtual import boards
from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.errors import NotModelled
from ppgrig.virtual.gap import Gap, Reliance
from ppgrig.virtual.probe import VirtualProbe

PortKind = Literal["rfc2217", "socket", "pty"]

_HOST = "127.0.0.1"
_TURN_S = 0.001
_LONGEST_TURN_S = 0.02  # the probe gets no answer meanwhile
_READ_BYTES = 65_536
_TIMEOUT_S = 5.0


@dataclass(frozen=True)
class ServedBoard:
    board: VirtualBoard
    probe_id: str
    serial_url: str
    pump: Future[None]  # ends only with the error that stopped the board

    def fixture_text(self) -> str:
        return (
            'version = 1\nsummary = "A served virtual board"\n\n'
            f'[probe]\nid = "{self.probe_id}"\ntarget = "{self.board.chip.table.target}"\n\n'
            f'[serial]\nurl = "{self.serial_url}"\n'
        )


class _FarEnd(Protocol):
    url: str

    def exchange(self, to_host: bytes) -> bytes:
        """Sends to whoever is connected, and waits a moment for their bytes."""

    def close(self) -> None: ...


@contextmanager
def serve_board(
    name: str,
    port_kind: PortKind,
    fixture: Fixture | None = None,
    recording: Recording | None = None,
    on_gap: Callable[[Gap], None] = lambda gap: None,
) -> Iterator[ServedBoard]:
    """The fixture gives the chip and the sensors' wiring. The recording starts again at each reset."""
    fixture = fixture or load_fixture("virtual")
    with ExitStack() as stack:
        stack.callback(boards.discard, name)
        board = _build_board(name, fixture, recording)
        far_end = stack.enter_context(closing(_Pty() if port_kind == "pty" else _Tcp(name, port_kind)))
        probe_server = DebugProbeServer(
            Session(None, no_config=True), VirtualProbe(name), 0, serve_local_only=True
        )
        probe_server.start()
        stack.callback(probe_server.stop)
        stopping = threading.Event()
        pump = stack.enter_context(ThreadPoolExecutor(1)).submit(
            _run_in_real_time, board, far_end, stopping, on_gap
        )
        stack.callback(stopping.set)
        deadline_s = time.monotonic() + _TIMEOUT_S
        while not probe_server.port:  # its thread learns the port just after it says that it has started
            if time.monotonic() > deadline_s:
                raise BenchFault(f"The probe server did not start. Check that {_HOST} can be listened on.")
            time.sleep(_TURN_S)
        yield ServedBoard(board, f"remote:{_HOST}:{probe_server.port}", far_end.url, pump)


def _build_board(name: str, fixture: Fixture, recording: Recording | None) -> VirtualBoard:
    if fixture.stand_in is not None:
        raise InputError(f"The fixture '{fixture.name}' is two boards, and one is served. Remove [stand_in].")
    if fixture.probe is None or not fixture.probe.is_virtual:
        raise InputError(
            f"The fixture '{fixture.name}' is not a virtual board. Try virtual or virtual-nrf52832."
        )
    board = boards.board_with(name, fixture.probe.target, fixture.virtual.habits())
    wire_board(board, fixture)
    sensors = VirtualSensors(board.i2c, board.clock, fixture.sensors or SensorsTable())
    sensors.wire_interrupts(board)
    if recording is not None:
        board.chip.after_reset.append(partial(sensors.cue, as_sensed(recording), recording.sensor_faults))
    board.power_cycle()
    return board


def _run_in_real_time(
    board: VirtualBoard, far_end: _FarEnd, stopping: threading.Event, on_gap: Callable[[Gap], None]
) -> None:
    told: set[str] = set()
    to_host, then_s = b"", time.monotonic()
    while not stopping.is_set():
        to_board = far_end.exchange(to_host)
        now_s = time.monotonic()
        with board.lock:
            with suppress(NotModelled):  # the core has halted, and the list of gaps says why
                board.run(min(now_s - then_s, _LONGEST_TURN_S))
            gaps = [gap for gap in board.chip.gaps.found() if gap.reliance >= Reliance.USED]
            if to_board:
                board.line.send_to_board(to_board)
            to_host = bytes(board.line.to_host)
            board.line.to_host.clear()
        for gap in gaps:
            if gap.what not in told:
                on_gap(gap)
        told, then_s = {gap.what for gap in gaps}, now_s


class _Tcp:
    def __init__(self, board_name: str, kind: PortKind) -> None:
        self._listener = socket.create_server((_HOST, 0))
        self._connection: socket.socket | None = None
        self._telnet: serial.rfc2217.PortManager | None = None
        # RFC 2217 sets the baud rate on this; over a raw socket, the line follows the firmware's.
        self._port: Any = serial.serial_for_url(f"ppgrig://{board_name}") if kind == "rfc2217" else None
        self.url = f"{kind}://{_HOST}:{self._listener.getsockname()[1]}"

    def exchange(self, to_host: bytes) -> bytes:
        if self._connection is None:
            if select.select([self._listener], [], [], _TURN_S)[0]:
                self._accept()
            return b""
        with suppress(OSError):
            self._connection.sendall(b"".join(self._telnet.escape(to_host)) if self._telnet else to_host)
            if not select.select([self._connection], [], [], _TURN_S)[0]:
                return b""
            if data := self._connection.recv(_READ_BYTES):
                return b"".join(self._telnet.filter(data)) if self._telnet else data
        self._connection.close()
        self._connection = None
        return b""

    def close(self) -> None:
        for each in filter(None, (self._connection, self._listener)):
            each.close()

    def _accept(self) -> None:
        self._connection, _ = self._listener.accept()
        self._connection.settimeout(_TIMEOUT_S)
        self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._port is not None:
            with suppress(OSError):
                writer: Any = SimpleNamespace(write=self._connection.sendall)
                self._telnet = serial.rfc2217.PortManager(self._port, writer)


class _Pty:
    def __init__(self) -> None:
        import tty  # POSIX only

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.url = os.ttyname(self._theirs)

    def exchange(self, to_host: bytes) -> bytes:
        with suppress(BlockingIOError):  # nobody is reading, so the bytes are lost as on a wire
            os.write(self._ours, to_host)
        return os.read(self._ours, _READ_BYTES) if select.select([self._ours], [], [], _TURN_S)[0] else b""

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)
