"""A USB serial bridge between the host and the UART's wires, which is late and may damage long writes."""

from collections import deque
from collections.abc import Callable

from ppgrig.virtual.timeline import Timeline


class Delay:
    """Hands bytes on, a fixed time after they came."""

    def __init__(self, timeline: Timeline, ticks: int, deliver: Callable[[bytes], None]) -> None:
        self._timeline = timeline
        self._ticks = ticks
        self._deliver = deliver
        self._waiting: deque[tuple[int, bytes]] = deque()
        timeline.outside_chip.add(self._ring)

    def __call__(self, data: bytes) -> None:
        self._waiting.append((self._timeline.now() + self._ticks, bytes(data)))
        self._timeline.set_alarm(self._ring, self._waiting[0][0])

    def _ring(self) -> None:
        _, data = self._waiting.popleft()
        if self._waiting:
            self._timeline.set_alarm(self._ring, self._waiting[0][0])
        self._deliver(data)


def damaging(longest_bytes: int, deliver: Callable[[bytes], None]) -> Callable[[bytes], None]:
    """A longer write loses the byte that follows each whole packet."""

    def write(data: bytes) -> None:
        kept = bytearray(data)
        del kept[longest_bytes::longest_bytes]
        deliver(bytes(kept))

    return write
