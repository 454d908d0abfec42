"""Listening to any device that has the standard Heart Rate Service."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from bleak import BleakClient
from bleak.exc import BleakError

from ppgrig.ble.measurement import MalformedMeasurement, Measurement
from ppgrig.ble.radio import CALL_TIMEOUT_S, Radio
from ppgrig.errors import BenchFault
from ppgrig.samples import Reading

_MEASUREMENT = "2a37"
_BODY_LOCATION = "2a38"
_LOCATIONS = ("other", "chest", "wrist", "finger", "hand", "ear lobe", "foot")
_RECONNECT_ATTEMPTS = 3


class HeartRateMonitor:
    """Keeps a subscription alive, and turns each notification into a reading stamped by `now_s`."""

    def __init__(self, radio: Radio, wanted: str, timeout_s: float, now_s: Callable[[], float]) -> None:
        self.wanted = wanted
        self.readings: list[Reading] = []
        self.body_location: str | None = None
        self.malformed_packets = 0
        self.outages = 0
        self._radio = radio
        self._timeout_s = timeout_s
        self._now_s = now_s
        self._client: BleakClient | None = None  # the only one whose callbacks count
        self._keeper: asyncio.Task[None] | None = None
        self._fault: BenchFault | None = None
        self._subscribed = False
        self._changed = threading.Condition()

    @property
    def notifications(self) -> int:
        return len(self.readings) + self.malformed_packets

    def __enter__(self) -> Self:
        self._radio.call(self._subscribe(), self._subscribe_timeout_s)
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Safe to repeat, and safe after the link is gone."""
        with suppress(TimeoutError):
            self._radio.call(self._shut_down(), 2 * CALL_TIMEOUT_S)

    def wait_for(self, count: int, timeout_s: float) -> None:
        """Waits until that many notifications have come in all, or the time is up."""
        with self._changed:
            self._changed.wait_for(lambda: self.notifications >= count, timeout_s)

    def require_link(self) -> None:
        """Waits out an outage, and raises if the device did not come back."""
        with self._changed:
            back = self._changed.wait_for(
                lambda: self._subscribed or self._fault, _RECONNECT_ATTEMPTS * self._subscribe_timeout_s
            )
        if self._fault or not back:
            raise BenchFault(
                f"Lost the BLE link to '{self.wanted}'. {self._fault or 'It did not come back.'}"
            )

    @property
    def _subscribe_timeout_s(self) -> float:
        return 2 * self._timeout_s + 3 * CALL_TIMEOUT_S

    async def _subscribe(self) -> None:
        device, others = await self._radio.find(self.wanted, self._timeout_s)
        if device is None:
            raise BenchFault(
                f"No BLE device '{self.wanted}' showed up in {self._timeout_s:g} s. "
                "Heart-rate devices present: "
                f"{', '.join(others) or 'none'}. "
                "Check that it advertises and that nothing else is connected to it."
            )
        # A fresh client each time: one that is used again may deliver every notification twice.
        client = self._client = BleakClient(
            device, self._on_disconnect, timeout=self._timeout_s, **self._radio.client_options
        )
        try:
            async with asyncio.timeout(self._timeout_s):
                await client.connect()
                await self._read_body_location(client)
                await client.start_notify(
                    _MEASUREMENT, lambda _, payload: self._on_notify(client, bytes(payload))
                )
        except (BleakError, OSError, EOFError) as error:
            await self._drop_client()
            raise BenchFault(
                f"Cannot subscribe to the heart rate of '{self.wanted}': "
                f"{str(error) or 'it did not answer in time'}. "
                "Check that it has the Heart Rate Service, needs no pairing, and is in range."
            ) from error
        self._set_subscribed(True)

    async def _read_body_location(self, client: BleakClient) -> None:
        if client.services.get_characteristic(_BODY_LOCATION) is not None:
            code = (await client.read_gatt_char(_BODY_LOCATION) or b"\0")[0]
            self.body_location = _LOCATIONS[code] if code < len(_LOCATIONS) else f"code {code}"

    def _on_notify(self, client: BleakClient, payload: bytes) -> None:
        if client is not self._client:
            return
        with self._changed:
            try:
                self.readings.append(Reading(self._now_s(), Measurement.decode(payload).valid_bpm))
            except MalformedMeasurement:
                self.malformed_packets += 1
            self._changed.notify_all()

    def _on_disconnect(self, client: BleakClient) -> None:
        if client is self._client and self._subscribed:
            self.outages += 1
            self._set_subscribed(False)
            self._keeper = self._radio.loop.create_task(self._reconnect())

    async def _reconnect(self) -> None:
        await self._drop_client()
        for attempts_left in reversed(range(_RECONNECT_ATTEMPTS)):
            try:
                return await self._subscribe()
            except BenchFault as fault:
                self._fault = None if attempts_left else fault
        return self._set_subscribed(False)

    async def _shut_down(self) -> None:
        if self._keeper is not None:
            self._keeper.cancel()
        await self._drop_client()

    async def _drop_client(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(BleakError, OSError, EOFError):
                await asyncio.wait_for(client.disconnect(), CALL_TIMEOUT_S)

    def _set_subscribed(self, subscribed: bool) -> None:
        with self._changed:
            self._subscribed = subscribed
            self._changed.notify_all()
