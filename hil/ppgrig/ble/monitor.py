"""Listening to any device that has the standard Heart Rate Service."""

import asyncio
import math
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from bleak import BleakClient
from bleak.backends.device import BLEDevice

from ppgrig.ble.measurement import MalformedMeasurement, Measurement
from ppgrig.ble.radio import Radio
from ppgrig.ble.scan import CALL_TIMEOUT_S, RADIO_ERRORS, Sighting
from ppgrig.errors import BenchFault, describe_unexpected
from ppgrig.samples import Reading

_MEASUREMENT = "2a37"
_BODY_LOCATION = "2a38"
_LOCATIONS = ("other", "chest", "wrist", "finger", "hand", "ear lobe", "foot")
_ATTEMPTS = 3
_RETRY_AFTER_S, _RETRY_EXCUSED_AFTER_S = 1.0, 0.01
_SHORTEST_NAME_CHECK_S = 2.0


@dataclass
class Subscription:
    """Times by the radio's clock."""

    found_s: float
    connected_s: float
    subscribed_s: float
    lost_s: float = math.inf


class HeartRateMonitor:
    """Keeps a subscription alive in the background, and stamps each notification by the radio's clock."""

    def __init__(self, radio: Radio, wanted: str, timeout_s: float) -> None:
        self.wanted = wanted
        self.address: str | None = None  # of the first device found, and the only one from then on
        self.readings: list[Reading] = []
        self.subscriptions: list[Subscription] = []
        self.body_location: str | None = None
        self.malformed_packets = 0
        self.excused: list[tuple[float, float]] = []  # from and until when the device may well be missing
        self._radio = radio
        self._timeout_s = timeout_s
        self._now_s = radio.clock.monotonic
        self._client: BleakClient | None = None  # the only one whose callbacks count
        self._lost = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._fault: BenchFault | None = None
        self._name_is_checked = False

    @property
    def notifications(self) -> int:
        return len(self.readings) + self.malformed_packets

    @property
    def outages(self) -> int:
        return sum(each.lost_s < math.inf for each in self.subscriptions)

    @property
    def is_subscribed(self) -> bool:
        return bool(self.subscriptions) and self.subscriptions[-1].lost_s == math.inf

    @property
    def has_sole_link(self) -> bool:
        return self.is_subscribed and self._name_is_checked

    def __enter__(self) -> Self:
        """Starts to connect, and returns at once."""
        self._radio.loop.call_soon_threadsafe(lambda: self._spawn(self._keep_subscribed()))
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Safe to repeat, and safe after the link is gone."""
        with suppress(TimeoutError):
            self._radio.call(self._shut_down(), 3 * CALL_TIMEOUT_S)

    def wait_for(self, count: int, timeout_s: float) -> None:
        """Waits until that many notifications have come in all, or the time is up."""
        self._radio.wait_until(lambda: self.notifications >= count, timeout_s)

    def check(self) -> None:
        """Raises if the device has been given up. Never waits."""
        if self._fault is not None:
            raise self._fault

    def require_link(self) -> None:
        """Waits for the subscription, and raises if it does not come."""
        # Each attempt may also wait for another device to connect.
        longest_s = (_ATTEMPTS + bool(self.excused)) * (3 * self._timeout_s + 4 * CALL_TIMEOUT_S)
        longest_s += max([0.0, *(end_s - self._now_s() for _, end_s in self.excused)])
        if not self._radio.wait_until(lambda: self.is_subscribed or bool(self._fault), longest_s):
            raise BenchFault(f"The Bluetooth adapter hangs on '{self.wanted}'. Switch it off and on.")
        self.check()

    def require_sole_link(self) -> None:
        """The same, and waits until a second device of that name would have been heard."""
        self.require_link()
        self._radio.wait_until(lambda: self._name_is_checked or bool(self._fault), 2 * self._timeout_s)
        self.check()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(self._radio.loop.create_task(work))
        self._tasks[-1].add_done_callback(self._note_failure)

    def _note_failure(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and isinstance(error := task.exception(), Exception) and not self._fault:
            self._fault = error if isinstance(error, BenchFault) else BenchFault(describe_unexpected(error))

    async def _keep_subscribed(self) -> None:
        started_s = self._now_s()
        await self._subscribe_with_retries()
        self._spawn(self._refuse_namesakes(self.subscriptions[0].found_s - started_s))
        while True:
            await self._lost.wait()
            await self._drop_client()
            try:
                await self._subscribe_with_retries()
            except BenchFault as fault:
                raise BenchFault(f"Lost the BLE link to '{self.wanted}'. {fault}") from fault

    async def _subscribe_with_retries(self) -> None:
        failures = 0
        while True:
            began_s = self._now_s()
            try:
                return await self._subscribe(await self._find())
            except BenchFault:
                if any(start_s < self._now_s() and began_s < end_s for start_s, end_s in self.excused):
                    await asyncio.sleep(_RETRY_EXCUSED_AFTER_S)
                    continue
                failures += 1
                if failures == _ATTEMPTS or self.address is None:  # what was never there is not waited for
                    raise
            await asyncio.sleep(_RETRY_AFTER_S)

    def _patience_s(self) -> float:
        """A step outlasts an excused time, so that starting over does not add to the device's time away."""
        now_s = from_s = self._now_s()
        for start_s, end_s in sorted(self.excused):
            if start_s < from_s + self._timeout_s:
                from_s = max(from_s, end_s)
        return from_s - now_s + self._timeout_s

    async def _find(self) -> BLEDevice:
        device, others = await self._radio.find(self.address or self.wanted, self._patience_s())
        if device is None:
            raise BenchFault(
                f"No BLE device '{self.address or self.wanted}' showed up in {self._timeout_s:g} s. "
                f"Heart-rate devices present: {', '.join(others) or 'none'}. "
                "Check that it advertises and that nothing else is connected to it."
            )
        self.address = device.address
        return device

    async def _refuse_namesakes(self, finding_took_s: float) -> None:
        """Whichever of two devices was connected, the other goes on advertising."""
        assert self.address is not None
        namesake: asyncio.Future[str] = self._radio.loop.create_future()

        def note(sighting: Sighting) -> None:
            if sighting.is_called(self.wanted) and sighting.device.address != self.address:
                with suppress(asyncio.InvalidStateError):
                    namesake.set_result(sighting.device.address)

        if self.wanted.lower() != self.address.lower():
            async with self._radio.scan.listening(note):
                await asyncio.wait([namesake], timeout=finding_took_s + _SHORTEST_NAME_CHECK_S)
                self._name_is_checked = not namesake.done()
                await asyncio.wait([namesake], timeout=self._timeout_s)
        if namesake.done():
            raise BenchFault(
                f"More than one BLE device is called '{self.wanted}': "
                f"{' and '.join(sorted([self.address, namesake.result()]))}. "
                "Give the address of yours in [ble], or switch the other off."
            )
        self._name_is_checked = True

    async def _subscribe(self, device: BLEDevice) -> None:
        found_s, timeout_s = self._now_s(), self._patience_s()
        self._lost.clear()
        try:
            # A fresh client each time: one that is used again may deliver every notification twice.
            client = self._client = BleakClient(
                device, self._on_disconnect, timeout=timeout_s, **self._radio.client_options
            )
            async with self._radio.connecting, asyncio.timeout(timeout_s):
                await client.connect()
                connected_s = self._now_s()
                await client.start_notify(
                    _MEASUREMENT, lambda _, payload: self._on_notify(client, bytes(payload))
                )
            if self._lost.is_set():
                raise ConnectionError("it disconnected")
        except RADIO_ERRORS as error:
            await self._drop_client()
            raise BenchFault(
                f"Cannot subscribe to the heart rate of '{self.wanted}': "
                f"{str(error) or 'it did not answer in time'}. "
                "Check that it has the Heart Rate Service, needs no passkey, and is in range."
            ) from error
        self.subscriptions.append(Subscription(found_s, connected_s, self._now_s()))
        if len(self.subscriptions) == 1:  # a device may hang up on a read that it refuses
            self._spawn(self._read_body_location(client))

    async def _read_body_location(self, client: BleakClient) -> None:
        with suppress(*RADIO_ERRORS):  # it is optional, and some devices give it only after pairing
            async with asyncio.timeout(CALL_TIMEOUT_S):
                code = (await client.read_gatt_char(_BODY_LOCATION) or b"\0")[0]
            self.body_location = _LOCATIONS[code] if code < len(_LOCATIONS) else f"code {code}"

    def _on_notify(self, client: BleakClient, payload: bytes) -> None:
        if client is self._client:
            try:
                self.readings.append(Reading(self._now_s(), Measurement.decode(payload).valid_bpm))
            except MalformedMeasurement:
                self.malformed_packets += 1

    def _on_disconnect(self, client: BleakClient) -> None:
        if client is self._client:
            if self.is_subscribed:
                self.subscriptions[-1].lost_s = self._now_s()
            self._lost.set()

    async def _shut_down(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._drop_client()

    async def _drop_client(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(*RADIO_ERRORS):
                await asyncio.wait_for(client.disconnect(), CALL_TIMEOUT_S)
