"""Runs the drivers through Blinka, which detects its board once and so needs a process for each."""

import os
import sys
from itertools import islice
from unittest import mock

from ppgrig.bench.sensor_bus import SensorsTable, open_sensor_bus
from ppgrig.bench.sensor_stream import stream_sensors
from tests.command import ppgrig
from tests.drivers.exercise import exercise
from tests.drivers.fake_ft232h import FakeFt232h
from tests.drivers.fake_kernel import FakeKernel
from tests.sensors.bench import Sensors


def raspberry_pi():
    os.environ.update(BLINKA_FORCEBOARD="RASPBERRY_PI_3B", BLINKA_FORCECHIP="BCM2XXX")
    sensors = Sensors()
    kernel = FakeKernel(sensors.wires)
    with (
        mock.patch("Adafruit_PureIO.smbus.open", kernel.open, create=True),
        mock.patch("Adafruit_PureIO.smbus.ioctl", kernel.ioctl),
        open_sensor_bus(SensorsTable(bus="blinka")) as bus,
    ):
        assert type(bus._i2c).__module__ == "adafruit_blinka.microcontroller.generic_linux.i2c"
        with (
            mock.patch("time.perf_counter", sensors.clock.monotonic),
            mock.patch("time.sleep", sensors.clock.sleep),
        ):
            assert "Both sensors passed" in ppgrig("sensors", "check", "--fixture", "raspberry-pi").text
        exercise(bus, sensors)


def ft232h():
    sensors = Sensors()
    adapter = FakeFt232h(sensors.wires, sensors.clock)
    url = "ftdi://ftdi:232h:FT1/1"
    with (
        mock.patch("pyftdi.usbtools.UsbTools.find_all", return_value=[adapter]),
        mock.patch.object(FakeFt232h.__base__, "__new__", return_value=adapter),
        mock.patch.object(FakeFt232h, "__init__", return_value=None),
        open_sensor_bus(SensorsTable(bus=url, speed_hz=50_000)) as bus,
    ):
        assert adapter.opened_with == (url, 50_000)
        with stream_sensors(bus, sensors.clock, SensorsTable()) as streaming:
            assert next(islice(streaming.stream, 64, None)).t_s == 2, "deadlines were missed"
        exercise(bus, sensors)
    empty_addresses = 0x78 - 0x08 - 2
    assert adapter.nacks == empty_addresses + 3, "pyftdi made retries that the driver did not count"
    assert not adapter.is_connected
    assert "BLINKA_FT232H" not in os.environ


if __name__ == "__main__":
    {"raspberry-pi": raspberry_pi, "ft232h": ft232h}[sys.argv[1]]()
