"""The rig's side of a board that gdb may halt at any time."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from ppgrig.bench.probe import CoreStatus, Probe
from ppgrig.bench.streams import NoPort, Port
from ppgrig.link.stream import Clock

_SLICE_S = 0.008  # less than a sample period, so that no sample slips past a moment
_HALTED_POLL_S = 0.005
_TURN_S = 0.0001


class SharedPort:
    """A port and a clock that stand still while the core is halted, so that no halt looks like a hang."""

    def __init__(self, port: Port, probe: Probe, clock: Clock, watch: Callable[[CoreStatus], None]) -> None:
        """`watch` is shown the core after each silent slice of a wait, and all through a halt."""
        self._port, self._probe, self._clock, self._watch = port, probe, clock, watch
        self._halted_s = 0.0
        self._has_rival = False
        self.core_clock: Clock | None = None  # where the bench has one that stops with the core
        self.lock: AbstractContextManager[object] = threading.RLock()

    def share(self, lock: AbstractContextManager[object]) -> None:
        """pyOCD is not for two threads at once, so each takes its turn by the server's lock."""
        self.lock, self._has_rival = lock, True

    def monotonic(self) -> float:
        if self.core_clock:
            return self.core_clock.monotonic()
        return self._clock.monotonic() - self._halted_s

    def sleep(self, seconds: float) -> None:
        self._wait(seconds, NoPort(self._clock).read)

    def read(self, timeout_s: float) -> bytes:
        return self._wait(timeout_s, self._port.read)

    def write(self, data: bytes) -> None:
        with self.lock:
            self._port.write(data)

    def discard_input(self) -> None:
        with self.lock:
            self._port.discard_input()

    def sit_out_halt(self) -> None:
        self._look(self.monotonic())

    def _wait(self, timeout_s: float, read: Callable[[float], bytes]) -> bytes:
        deadline_s = self.monotonic() + timeout_s
        while True:
            began_s = self.monotonic()
            if self._has_rival:
                time.sleep(_TURN_S)  # a lock goes to whoever asks first, which would always be this thread
            with self.lock:
                data = read(min(max(deadline_s - began_s, 0), _SLICE_S))
                status = None if data else self._probe.status()
            if status is None:
                return data
            self._look(began_s, status)
            if self.monotonic() >= deadline_s:
                return b""

    def _look(self, began_s: float, status: CoreStatus | None = None) -> None:
        """A slice that ends in a halt does not count, since the core may have run for none of it."""
        while True:
            if status is None:
                with self.lock:
                    status = self._probe.status()
            self._watch(status)
            if not status.halted:
                return
            time.sleep(_HALTED_POLL_S)
            status, self._halted_s = None, self._clock.monotonic() - began_s
