"""Time as the drivers see it, so that a simulation can stand in for the `time` module."""

import time
from collections.abc import Callable
from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class _HostClock:
    """On Windows before Python 3.13, time.monotonic() steps by 15.6 ms: a whole sample at 64 Hz."""

    def monotonic(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float, /) -> None:
        time.sleep(seconds)


HOST_CLOCK: Clock = _HostClock()


def finest(clock: Clock) -> Clock:
    return HOST_CLOCK if clock is time else clock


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
