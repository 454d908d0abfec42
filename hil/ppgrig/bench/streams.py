"""What the rig needs of a port beyond the link protocol's own needs."""

from collections.abc import Callable
from typing import Protocol

from ppgrig.link.stream import ByteStream, Clock


class Port(ByteStream, Protocol):
    def discard_input(self) -> None:
        """Forgets all that came before a reset."""


class BusyWhileWaiting:
    """Does some work again and again while a read waits, such as sampling the PC or polling a meter."""

    def __init__(self, port: Port, clock: Clock, work: Callable[[], None], interval_s: float) -> None:
        self._port = port
        self._clock = clock
        self._work = work
        self._interval_s = interval_s
        self.write = port.write
        self.discard_input = port.discard_input

    def read(self, timeout_s: float) -> bytes:
        deadline_s = self._clock.monotonic() + timeout_s
        while True:
            self._work()
            data = self._port.read(0)
            left_s = deadline_s - self._clock.monotonic()
            if data or left_s <= 0:
                return data
            self._clock.sleep(min(self._interval_s, left_s))


class NoPort:
    """For a board that has only its radio."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def write(self, data: bytes) -> None:
        """Nobody is listening."""

    def read(self, timeout_s: float) -> bytes:
        self._clock.sleep(timeout_s)
        return b""

    def discard_input(self) -> None:
        """There is none."""
