"""bleak back ends on Bumble centrals, so that the rig's BLE client runs unchanged with no adapter."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from bleak.assigned_numbers import gatt_char_props_to_strs
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.descriptor import BleakGATTDescriptor
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_str
from bumble.att import ATT_Error, ErrorCode
from bumble.core import UUID, AdvertisingData, BaseBumbleError
from bumble.device import Advertisement, Connection, ConnectionParametersPreferences, Device, Peer
from bumble.hci import Phy

from ppgrig.virtual.air.adapter import Adapter
from ppgrig.virtual.air.host import Central
from ppgrig.virtual.air.sniffer import local_name

_ATT_HEADER_BYTES, _LARGEST_MTU = 3, 517
_PARAMETERS = {
    Phy.LE_1M: ConnectionParametersPreferences(
        connection_interval_min=30, connection_interval_max=50, supervision_timeout=4000
    )
}
_NEEDS_SECURITY = (ErrorCode.INSUFFICIENT_AUTHENTICATION, ErrorCode.INSUFFICIENT_ENCRYPTION)
_Field = AdvertisingData.Type
_UUID_FIELDS = (
    _Field.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS,
    _Field.INCOMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS,
)

_Result = TypeVar("_Result")


class BumbleScanner(BaseBleakScanner):
    def __init__(
        self,
        detection_callback: Any,
        service_uuids: Any,
        *_: Any,
        centrals: Sequence[Device],
        quirks: Adapter,
        **__: Any,
    ) -> None:
        super().__init__(detection_callback, service_uuids)
        self._listeners = {central: partial(self._on_advertisement, central) for central in centrals}
        self._adapter = quirks
        self._hears_from_s: float | None = None

    async def start(self) -> None:
        if self._adapter.is_scanning:
            raise BleakError("[org.bluez.Error.InProgress] Operation already in progress")
        self._adapter.is_scanning = True
        self._hears_from_s = _now_s() + self._adapter.find_s
        self.seen_devices = {}
        for central, listener in self._listeners.items():
            central.on(Device.EVENT_ADVERTISEMENT, listener)
            # A name may be in the scan response, which Bumble's own controller does not ask for.
            await central.start_scanning(active=isinstance(central, Central))

    async def stop(self) -> None:
        if self._hears_from_s is not None:
            self._hears_from_s, self._adapter.is_scanning = None, False
            for central, listener in self._listeners.items():
                with suppress(KeyError):  # a start may have been cancelled halfway
                    central.remove_listener(Device.EVENT_ADVERTISEMENT, listener)
                await central.stop_scanning()

    def _on_advertisement(self, central: Device, heard: Advertisement) -> None:
        address = heard.address.to_string(with_type_qualifier=False)
        if _now_s() < max(self._hears_from_s or 0, self._adapter.away_until_s.get(address, 0)):
            return
        name, fields = local_name(heard.data), dict(heard.data.ad_structures)
        lists = [fields.get(kind, b"") for kind in _UUID_FIELDS]
        uuids = [UUID.from_bytes(each[at : at + 2]) for each in lists for at in range(0, len(each) - 1, 2)]
        data = AdvertisementData(name, {}, {}, [_uuid_text(uuid) for uuid in uuids], None, heard.rssi, ())
        if self.is_allowed_uuid(data.service_uuids):
            self.call_detection_callbacks(
                self.create_or_update_device(address, address, name, (central, heard.address), data), data
            )


class BumbleClient(BaseBleakClient):
    def __init__(self, device: Any, *, quirks: Adapter, **options: Any) -> None:
        super().__init__(device, **options)
        self._central, self._peer_address = device.details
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
            connection = await self._link_up()
            connection.on(Connection.EVENT_DISCONNECTION, self._on_disconnection)
            self._connected_peer = Peer(connection)
            if pair:
                await self.pair()
            with suppress(ATT_Error):  # the smallest is then kept
                await self._peer.request_mtu(_LARGEST_MTU)
            self.services = await self._discover()
        if self._adapter.drops_after_s < math.inf:
            self._dropping = asyncio.create_task(self._drop_out())

    async def disconnect(self) -> None:
        if self.is_connected:
            with _bleak_errors():
                # Bumble's own bookkeeping breaks if it is cancelled just as the link ends.
                await asyncio.shield(self._peer.connection.disconnect())

    async def pair(self, *_: Any, **__: Any) -> None:
        if not isinstance(self._central, Central):
            raise BleakError("Only firmware with a BLE stack of its own pairs on the virtual board")
        with _bleak_errors():
            await self._central.secure(self._peer.connection)

    async def unpair(self) -> None:
        await self._central.keystore.delete_all()

    async def read_gatt_char(
        self, characteristic: BleakGATTCharacteristic | BleakGATTDescriptor, **_: Any
    ) -> bytearray:
        return bytearray(await self._request(lambda: self._peer.read_value(characteristic.handle)))

    async def write_gatt_char(
        self, characteristic: BleakGATTCharacteristic | BleakGATTDescriptor, data: Any, response: bool = True
    ) -> None:
        await self._request(lambda: self._peer.write_value(characteristic.handle, bytes(data), response))

    async def read_gatt_descriptor(self, descriptor: BleakGATTDescriptor, **_: Any) -> bytearray:
        return await self.read_gatt_char(descriptor)

    async def write_gatt_descriptor(self, descriptor: BleakGATTDescriptor, data: Any) -> None:
        await self.write_gatt_char(descriptor, data)

    async def start_notify(
        self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **_: Any
    ) -> None:
        def deliver(value: bytes) -> None:
            callback(bytearray(value))

        await self._request(lambda: self._peer.subscribe(characteristic.obj, deliver))

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        with _bleak_errors():
            await self._peer.unsubscribe(characteristic.obj)

    @property
    def _peer(self) -> Peer:
        if self._connected_peer is None:
            raise BleakError("Not connected")
        return self._connected_peer

    async def _link_up(self) -> Connection:
        try:
            connection: Connection = await self._central.connect(
                self._peer_address, connection_parameters_preferences=_PARAMETERS, timeout=self._timeout
            )
        except asyncio.CancelledError:
            if isinstance(self._central, Central):  # Bumble would leave it trying, with nobody to tell
                self._central.controller.stop_initiating()
            raise
        return connection

    async def _request(self, send: Callable[[], Awaitable[_Result]]) -> _Result:
        """Pairs if the device asks for that, as BlueZ and macOS do."""
        with _bleak_errors():
            try:
                return await send()
            except ATT_Error as error:
                if error.error_code not in _NEEDS_SECURITY or not isinstance(self._central, Central):
                    raise
            await self.pair()
            return await send()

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
    except asyncio.CancelledError as error:
        task = asyncio.current_task()
        if task is None or task.cancelling():
            raise
        raise BleakError("it disconnected") from error  # Bumble cancels what then waits for an answer
