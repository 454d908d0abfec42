"""A watch made of Zephyr's controller on a virtual chip, and a Bumble host on its UART or USB."""

import asyncio
import itertools

from bumble import gatt
from bumble.core import AdvertisingData
from bumble.device import Device
from bumble.hci import Address
from bumble.host import Host
from bumble.pairing import PairingConfig
from bumble.transport.common import PacketParser

from tests.air.stacks import Wire

NAME = "Zephyr Watch"


class ZephyrWatch:
    """Once it is subscribed to, it notifies every second. `sent` holds the rates, which count up."""

    def __init__(self, board, air, permissions=gatt.Characteristic.READABLE, wire=Wire):
        self.sent = []
        self._board, self._wire = board, wire
        self.measurement = gatt.Characteristic(
            gatt.GATT_HEART_RATE_MEASUREMENT_CHARACTERISTIC, gatt.Characteristic.Properties.NOTIFY, 0
        )
        self.location = gatt.Characteristic(
            gatt.GATT_BODY_SENSOR_LOCATION_CHARACTERISTIC,
            gatt.Characteristic.Properties.READ,
            permissions,
            b"\2",
        )
        air.radio.clock.sleep(0.5)
        air.radio.call(self._start(), 10)

    @property
    def connection(self):
        (only,) = self.device.connections.values()
        return only

    async def _start(self):
        host = Host()
        host.set_packet_sink(self._wire(self._board, PacketParser(host).feed_data))
        self.device = Device(name=NAME, address=Address("F1:00:00:00:00:07"), host=host)
        self.device.pairing_config_factory = lambda _: PairingConfig(
            mitm=False, identity_address_type=PairingConfig.AddressType.RANDOM
        )
        self.device.add_service(gatt.Service(gatt.GATT_HEART_RATE_SERVICE, [self.measurement, self.location]))
        await self.device.power_on()
        services = (
            AdvertisingData.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS,
            bytes(gatt.GATT_HEART_RATE_SERVICE),
        )
        await self.device.start_advertising(
            auto_restart=True,
            advertising_data=bytes(AdvertisingData([services])),
            scan_response_data=bytes(AdvertisingData([(AdvertisingData.COMPLETE_LOCAL_NAME, NAME.encode())])),
            advertising_interval_min=100,
            advertising_interval_max=100,
        )
        self._beating = asyncio.create_task(self._beat())

    async def _beat(self):
        for bpm in itertools.cycle(range(40, 250)):
            await asyncio.sleep(1)
            if any(self.device.gatt_server.subscribers.values()):
                self.sent.append(bpm)
                await self.device.notify_subscribers(self.measurement, bytes([0, bpm]))
