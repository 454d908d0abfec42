"""Time as the drivers see it, so that a simulation can stand in for the `time` module."""

from collections.abc import Callable
from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


def sleep_until(clock: Clock, time_s: float) -> None:
    remaining_s = time_s - clock.monotonic()
    if remaining_s > 0:
        clock.sleep(remaining_s)


def wait_for(clock: Clock, condition: Callable[[], bool], timeout_s: float, poll_s: float = 0.002) -> bool:
    """Whether the condition came true. The last look is after the deadline, in case the host stalled."""
    deadline_s = clock.monotonic() + timeout_s
    while True:
        expired = clock.monotonic() >= deadline_s
        if condition():
            return True
        if expired:
            return False
        clock.sleep(poll_s)
