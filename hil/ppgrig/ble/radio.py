"""The radio that bleak is to use, and an event loop to use it on."""

import asyncio
import threading
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from bleak.backends.device import BLEDevice

from ppgdrivers.clock import HOST_CLOCK, wait_for
from ppgrig.ble.scan import CALL_TIMEOUT_S, SharedScan, Sighting
from ppgrig.link.stream import Clock

_POLL_S = 0.005

_Result = TypeVar("_Result")


class Radio:
    """The rig is synchronous. The loop runs while it sleeps on `clock`: on a thread, or beside a board."""

    def __init__(
        self,
        loop: asyncio.AbstractEventLoop,
        clock: Clock,
        scanner_options: Mapping[str, Any] | None = None,  # none, for the host's own adapter
        client_options: Mapping[str, Any] | None = None,
    ) -> None:
        self.loop = loop
        self.clock = clock
        self.scan = SharedScan(scanner_options or {})
        self.client_options = client_options or {}
        self.connecting = asyncio.Lock()  # an adapter makes one connection at a time

    def wait_until(self, condition: Callable[[], bool], timeout_s: float) -> bool:
        self.clock.sleep(0)
        return wait_for(self.clock, condition, timeout_s, _POLL_S)

    def call(self, work: Coroutine[Any, Any, _Result], timeout_s: float) -> _Result:
        future = asyncio.run_coroutine_threadsafe(work, self.loop)
        try:
            self.wait_until(future.done, timeout_s)
            return future.result(0)
        finally:
            future.cancel()

    async def find(self, wanted: str | None, timeout_s: float) -> tuple[BLEDevice | None, list[str]]:
        """The device of that name or address, if it shows up, and the other heart-rate devices that did."""
        found: list[BLEDevice] = []
        others: dict[str, str] = {}
        is_found = asyncio.Event()

        def note(sighting: Sighting) -> None:
            if wanted is not None and sighting.is_called(wanted):
                found.append(sighting.device)
                is_found.set()
            elif sighting.has_heart_rate:
                others[sighting.device.address] = str(sighting)

        async with self.scan.listening(note):
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await is_found.wait()
        return found[0] if found else None, sorted(others.values())

    def cancel_all(self) -> None:
        with suppress(TimeoutError):
            self.call(_cancel_other_tasks(), CALL_TIMEOUT_S)


@contextmanager
def open_radio() -> Iterator[Radio]:
    """The host's own adapter."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="ppgrig-radio", daemon=True)
    thread.start()
    radio = Radio(loop, HOST_CLOCK)
    try:
        yield radio
    finally:
        radio.cancel_all()
        loop.call_soon_threadsafe(loop.stop)
        thread.join(CALL_TIMEOUT_S)
        if not thread.is_alive():
            loop.close()


async def _cancel_other_tasks() -> None:
    tasks = asyncio.all_tasks() - {asyncio.current_task()}
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
