"""One scan for all who are looking, since BlueZ refuses a program a second one."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakError

from ppgrig.errors import BenchFault

CALL_TIMEOUT_S = 5.0
RADIO_ERRORS = (BleakError, OSError, EOFError)  # a time-out is an OSError

_HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"


@dataclass(frozen=True)
class Sighting:
    device: BLEDevice
    name: str
    has_heart_rate: bool

    def is_called(self, name_or_address: str) -> bool:
        return name_or_address.lower() in (self.name.lower(), self.device.address.lower())

    def __str__(self) -> str:
        return f"{self.name or 'unnamed'} ({self.device.address})"


class SharedScan:
    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = options
        self._listeners: list[Callable[[Sighting], None]] = []
        self._scanner: BleakScanner | None = None
        self._switching = asyncio.Lock()

    @asynccontextmanager
    async def listening(self, on_sighting: Callable[[Sighting], None]) -> AsyncIterator[None]:
        self._listeners.append(on_sighting)
        try:
            async with self._switching:
                # Afresh, since a scan need not report again a device that it has reported once.
                await self._stop()
                await self._start()
            yield
        finally:
            self._listeners.remove(on_sighting)
            async with self._switching:
                if not self._listeners:
                    await self._stop()

    async def _start(self) -> None:
        with _adapter_faults():
            self._scanner = BleakScanner(self._on_advertisement, **self._options)
            async with asyncio.timeout(CALL_TIMEOUT_S):
                await self._scanner.start()

    async def _stop(self) -> None:
        if self._scanner is not None:
            with suppress(*RADIO_ERRORS):  # a lost adapter shows at the next start
                async with asyncio.timeout(CALL_TIMEOUT_S):
                    await self._scanner.stop()
            self._scanner = None

    def _on_advertisement(self, device: BLEDevice, advertisement: AdvertisementData) -> None:
        name = advertisement.local_name or device.name or ""
        for listener in self._listeners:
            listener(Sighting(device, name, _HEART_RATE_SERVICE in advertisement.service_uuids))


@contextmanager
def _adapter_faults() -> Iterator[None]:
    try:
        yield
    except RADIO_ERRORS as error:
        raise BenchFault(
            f"No Bluetooth adapter can be used ({str(error) or type(error).__name__}). "
            "Plug one in and switch it on. On Linux, BlueZ and D-Bus must be running; "
            "on macOS, allow your terminal to use Bluetooth."
        ) from error
