"""An asyncio loop on a virtual board's clock, so that bleak's and Bumble's timers count virtual time."""

import asyncio
import math
import selectors
from collections.abc import Callable
from typing import Any


class BoardLoop(asyncio.SelectorEventLoop):
    """Has no thread and never waits. As a board's companion, it is run between stretches of the core."""

    def __init__(self, now_s: Callable[[], float]) -> None:
        self.due_s = math.inf  # when it next has something to do
        self.first_error: BaseException | None = None  # of a callback, which has no caller to tell
        self._now_s = now_s
        super().__init__(_NeverWaits(self._rest))

    def time(self) -> float:
        return self._now_s()

    def call_soon(self, *arguments: Any, **options: Any) -> asyncio.Handle:  # type: ignore[override]
        self.due_s = 0.0
        return super().call_soon(*arguments, **options)

    def call_soon_threadsafe(self, *arguments: Any, **options: Any) -> asyncio.Handle:  # type: ignore[override]
        return self.call_soon(*arguments, **options)

    def call_at(self, when: float, *arguments: Any, **options: Any) -> asyncio.TimerHandle:  # type: ignore[override]
        self.due_s = min(self.due_s, when)
        return super().call_at(when, *arguments, **options)

    def default_exception_handler(self, context: dict[str, Any]) -> None:
        if "handle" in context:  # the rest are reported when garbage is collected, so they would not repeat
            self.first_error = self.first_error or context.get("exception")

    def catch_up(self) -> None:
        """Does all that is due, and all that follows from it at once."""
        # The rig may be called from another loop, as in a notebook, and asyncio refuses to nest them.
        outer = asyncio._get_running_loop()
        asyncio._set_running_loop(None)
        try:
            self.run_forever()
        finally:
            asyncio._set_running_loop(outer)

    def _rest(self, seconds: float) -> None:
        self.due_s = self.time() + seconds
        self.stop()


class _NeverWaits(selectors.SelectSelector):
    def __init__(self, rest: Callable[[float], None]) -> None:
        super().__init__()
        self._rest = rest

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout != 0:
            self._rest(math.inf if timeout is None else timeout)
        return []
