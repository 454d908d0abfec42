"""bleak back ends on a Bumble central, so that the rig's BLE client runs unchanged with no adapter."""

import asyncio
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from bleak.assigned_numbers import gatt_char_props_to_strs
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.descriptor import BleakGATTDescriptor
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_str
from bumble.core import UUID, AdvertisingData, BaseBumbleError
from bumble.device import Advertisement, Connection, Device, Peer
from bumble.hci import Address

from ppgrig.virtual.air.adapter import Adapter

_ATT_HEADER_BYTES = 3


class BumbleScanner(BaseBleakScanner):
    def __init__(
        self,
        detection_callback: Any,
        service_uuids: Any,
        *_: Any,
        central: Device,
        quirks: Adapter,
        **__: Any,
    ) -> None:
        super().__init__(detection_callback, service_uuids)
        self._central = central
        self._adapter = quirks
        self._hears_from_s: float | None = None

    async def start(self) -> None:
        if self._adapter.is_scanning:
            raise BleakError("[org.bluez.Error.InProgress] Operation already in progress")
        self._adapter.is_scanning = True
        self._hears_from_s = _now_s() + self._adapter.find_s
        self.seen_devices = {}
        self._central.on(Device.EVENT_ADVERTISEMENT, self._on_advertisement)
        await self._central.start_scanning(active=False)

    async def stop(self) -> None:
        if self._hears_from_s is not None:
            self._hears_from_s, self._adapter.is_scanning = None, False
            self._central.remove_listener(Device.EVENT_ADVERTISEMENT, self._on_advertisement)
            await self._central.stop_scanning()

    def _on_advertisement(self, heard: Advertisement) -> None:
        address = heard.address.to_string(with_type_qualifier=False)
        if _now_s() < max(self._hears_from_s or 0, self._adapter.away_until_s.get(address, 0)):
            return
        name = heard.data.get(AdvertisingData.Type.COMPLETE_LOCAL_NAME)
        uuids = heard.data.get(AdvertisingData.Type.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS) or []
        data = AdvertisementData(name, {}, {}, [_uuid_text(uuid) for uuid in uuids], None, heard.rssi, ())
        if self.is_allowed_uuid(data.service_uuids):
            self.call_detection_callbacks(
                self.create_or_update_device(address, address, name, None, data), data
            )


class BumbleClient(BaseBleakClient):
    def __init__(self, device: Any, *, central: Device, quirks: Adapter, **options: Any) -> None:
        super().__init__(device, **options)
        self._central = central
        self._adapter = quirks
        self._connected_peer: Peer | None = None
        self._dropping: asyncio.Task[None] | None = None

    @property
    def is_connected(self) -> bool:
        return self._connected_peer is not None

    @property
    def mtu_size(self) -> int:
        return self._peer.connection.att_mtu

    async def connect(self, pair: bool, **_: Any) -> None:
        await asyncio.sleep(self._adapter.connect_s)
        with _bleak_errors():
            connection = await self._central.connect(Address(self.address), timeout=self._timeout)
            connection.on(Connection.EVENT_DISCONNECTION, self._on_disconnection)
            self._connected_peer = Peer(connection)
            self.services = await self._discover()
        if self._adapter.drops_after_s < math.inf:
            self._dropping = asyncio.create_task(self._drop_out())

    async def disconnect(self) -> None:
        if self.is_connected:
            with _bleak_errors():
                await self._peer.connection.disconnect()

    async def pair(self, *_: Any, **__: Any) -> None:
        raise BleakError("The virtual radio does not pair")

    unpair = pair

    async def read_gatt_char(
        self, characteristic: BleakGATTCharacteristic | BleakGATTDescriptor, **_: Any
    ) -> bytearray:
        with _bleak_errors():
            return bytearray(await self._peer.read_value(characteristic.handle))

    async def write_gatt_char(
        self, characteristic: BleakGATTCharacteristic | BleakGATTDescriptor, data: Any, response: bool = True
    ) -> None:
        with _bleak_errors():
            await self._peer.write_value(characteristic.handle, bytes(data), response)

    async def read_gatt_descriptor(self, descriptor: BleakGATTDescriptor, **_: Any) -> bytearray:
        return await self.read_gatt_char(descriptor)

    async def write_gatt_descriptor(self, descriptor: BleakGATTDescriptor, data: Any) -> None:
        await self.write_gatt_char(descriptor, data)

    async def start_notify(
        self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **_: Any
    ) -> None:
        with _bleak_errors():
            await self._peer.subscribe(characteristic.obj, lambda value: callback(bytearray(value)))

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        with _bleak_errors():
            await self._peer.unsubscribe(characteristic.obj)

    @property
    def _peer(self) -> Peer:
        if self._connected_peer is None:
            raise BleakError("Not connected")
        return self._connected_peer

    async def _discover(self) -> BleakGATTServiceCollection:
        found = BleakGATTServiceCollection()
        for proxy in await self._peer.discover_services():
            service = BleakGATTService(proxy, proxy.handle, _uuid_text(proxy.uuid))
            found.add_service(service)
            for inner in await self._peer.discover_characteristics(service=proxy):
                properties = list(gatt_char_props_to_strs(inner.properties))
                found.add_characteristic(
                    BleakGATTCharacteristic(
                        inner, inner.handle, _uuid_text(inner.uuid), properties, self._largest_write, service
                    )
                )
        return found

    def _largest_write(self) -> int:
        return self.mtu_size - _ATT_HEADER_BYTES

    async def _drop_out(self) -> None:
        await asyncio.sleep(self._adapter.drops_after_s)
        self._adapter.away_until_s[self.address] = _now_s() + self._adapter.away_s
        with suppress(BleakError):
            await self.disconnect()

    def _on_disconnection(self, reason: int) -> None:
        if self._dropping is not None:
            self._dropping.cancel()
        self._connected_peer = None
        if self._disconnected_callback is not None:
            self._disconnected_callback()


def _now_s() -> float:
    return asyncio.get_running_loop().time()


def _uuid_text(uuid: UUID) -> str:
    return normalize_uuid_str(uuid.to_hex_str("-"))


@contextmanager
def _bleak_errors() -> Iterator[None]:
    try:
        yield
    except BaseBumbleError as error:
        raise BleakError(str(error)) from error
