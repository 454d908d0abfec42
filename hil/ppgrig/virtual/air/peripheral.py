"""A Bumble peripheral that serves Heart Rate Measurements which someone else has encoded."""

from bumble import gatt
from bumble.controller import Controller
from bumble.core import AdvertisingData
from bumble.device import Device
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

CHEST, WRIST = 1, 2
_ADVERTISING_INTERVAL_MS = 100


def linked_device(link: LocalLink, name: str, address: str) -> Device:
    controller = Controller(name, link=link, public_address=address)
    return Device(name=name, address=Address(address), host=Host(controller, AsyncPipeSink(controller)))


class HeartRatePeripheral:
    def __init__(self, link: LocalLink, name: str, address: str, body_location: int) -> None:
        self.device = linked_device(link, name, address)
        self._measurement: gatt.Characteristic[bytes] = gatt.Characteristic(
            gatt.GATT_HEART_RATE_MEASUREMENT_CHARACTERISTIC,
            gatt.Characteristic.Properties.NOTIFY,
            gatt.Characteristic.Permissions(0),
        )
        self.location: gatt.Characteristic[bytes] = gatt.Characteristic(
            gatt.GATT_BODY_SENSOR_LOCATION_CHARACTERISTIC,
            gatt.Characteristic.Properties.READ,
            gatt.Characteristic.READABLE,
            bytes([body_location]),
        )
        self.device.add_service(
            gatt.Service(gatt.GATT_HEART_RATE_SERVICE, [self._measurement, self.location])
        )

    async def start(self) -> None:
        await self.device.power_on()
        advertisement = AdvertisingData(
            [
                (AdvertisingData.COMPLETE_LOCAL_NAME, self.device.name.encode()),
                (
                    AdvertisingData.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS,
                    bytes(gatt.GATT_HEART_RATE_SERVICE),
                ),
            ]
        )
        await self.device.start_advertising(
            auto_restart=True,
            advertising_data=bytes(advertisement),
            advertising_interval_min=_ADVERTISING_INTERVAL_MS,
            advertising_interval_max=_ADVERTISING_INTERVAL_MS,
        )

    async def notify(self, payload: bytes) -> None:
        await self.device.notify_subscribers(self._measurement, payload)
