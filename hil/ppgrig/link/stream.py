"""What the link needs from a bench."""

from typing import Protocol


class ByteStream(Protocol):
    """A serial port or an RTT channel. Both calls raise BenchFault if it is lost."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting only for the first byte. Empty on a time-out."""


class Clock(Protocol):
    """The source of every deadline. The `time` module is one."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...
