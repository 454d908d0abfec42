"""The radio that bleak is to use, and an event loop to use it on."""

import asyncio
import threading
from collections.abc import Coroutine, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakError

from ppgrig.errors import BenchFault

HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
CALL_TIMEOUT_S = 5.0

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Radio:
    """The rig is synchronous, so bleak runs on a thread of its own."""

    loop: asyncio.AbstractEventLoop
    scanner_options: Mapping[str, Any] = field(default_factory=dict)  # none, for the host's own adapter
    client_options: Mapping[str, Any] = field(default_factory=dict)

    def call(self, work: Coroutine[Any, Any, _Result], timeout_s: float) -> _Result:
        future = asyncio.run_coroutine_threadsafe(work, self.loop)
        try:
            return future.result(timeout_s)
        finally:
            future.cancel()

    async def find(self, wanted: str | None, timeout_s: float) -> tuple[BLEDevice | None, list[str]]:
        """The device of that name or address, if it shows up, and the other heart-rate devices that did."""
        others: dict[str, str] = {}

        def is_wanted(device: BLEDevice, advertisement: AdvertisementData) -> bool:
            name = advertisement.local_name or device.name or ""
            if wanted is not None and wanted.lower() in (name.lower(), device.address.lower()):
                return True
            if HEART_RATE_SERVICE in advertisement.service_uuids:
                others[device.address] = f"{name or 'unnamed'} ({device.address})"
            return False

        try:
            async with asyncio.timeout(timeout_s + CALL_TIMEOUT_S):
                found = await BleakScanner.find_device_by_filter(is_wanted, timeout_s, **self.scanner_options)
        except (BleakError, OSError, EOFError) as error:
            raise BenchFault(
                f"No Bluetooth adapter can be used ({str(error) or type(error).__name__}). "
                "Plug one in and switch it on. On Linux, BlueZ and D-Bus must be running."
            ) from error
        return found, sorted(others.values())


@contextmanager
def open_radio() -> Iterator[Radio]:
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="ppgrig-radio", daemon=True)
    thread.start()
    radio = Radio(loop)
    try:
        yield radio
    finally:
        with suppress(TimeoutError):
            radio.call(_cancel_other_tasks(), CALL_TIMEOUT_S)
        loop.call_soon_threadsafe(loop.stop)
        thread.join(CALL_TIMEOUT_S)
        if not thread.is_alive():
            loop.close()


async def _cancel_other_tasks() -> None:
    tasks = asyncio.all_tasks() - {asyncio.current_task()}
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
