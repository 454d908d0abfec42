"""The firmware's drivers, compiled for the host, with the chip models behind the port's I2C call."""

import ctypes
import subprocess
from pathlib import Path

import pytest

from ppgrig.virtual.i2c import I2cNack
from tests.sensors.bench import Sensors, recording

FIRMWARE = Path(__file__).parents[2] / "firmware"
ADDRESS_NACK, WRONG_ID = 1, 4
PORT = """
#include "ppg_port.h"
int (*i2c)(uint8_t, const uint8_t *, size_t, uint8_t *, size_t);
void (*sleep_ms)(uint32_t);
ppg_i2c_status ppg_port_i2c(uint8_t at, const uint8_t *out, size_t out_count, uint8_t *in, size_t in_count)
{ return (ppg_i2c_status)i2c(at, out, out_count, in, in_count); }
void ppg_port_sleep_ms(uint32_t duration_ms) { sleep_ms(duration_ms); }
"""
I2c = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_uint8, *[ctypes.c_void_p, ctypes.c_size_t] * 2)
Sleep = ctypes.CFUNCTYPE(None, ctypes.c_uint32)


class Status(ctypes.Structure):
    _fields_ = [(name, ctypes.c_uint8) for name in ("cause", "address", "register", "value")]


class Sample(ctypes.Structure):
    _fields_ = [("ppg", ctypes.c_uint16 * 3), ("ambient", ctypes.c_uint16), ("accel_mg", ctypes.c_int16 * 3)]


@pytest.fixture(scope="module")
def drivers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c_drivers")
    (folder / "port.c").write_text(PORT)
    sources = [folder / "port.c", *(FIRMWARE / "sensors").glob("*.c")]
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", f"-I{FIRMWARE / 'include'}"]
    subprocess.run(["gcc", *flags, *sources, "-o", folder / "drivers.so"], check=True)
    library = ctypes.CDLL(folder / "drivers.so")
    library.ppg_sensors_start.restype = library.ppg_sensors_read.restype = Status
    return library


def connect(drivers, **table):
    sensors = Sensors(**table)

    def transfer(address, out, out_count, into, in_count):
        try:
            sensors.wires.write(address, ctypes.string_at(out, out_count))
            if in_count:
                ctypes.memmove(into, sensors.wires.read(address, in_count), in_count)
        except I2cNack:
            return ADDRESS_NACK
        return 0

    drivers.callbacks = {"i2c": I2c(transfer), "sleep_ms": Sleep(lambda ms: sensors.clock.sleep(ms / 1000))}
    for name, callback in drivers.callbacks.items():
        ctypes.c_void_p.in_dll(drivers, name).value = ctypes.cast(callback, ctypes.c_void_p).value
    return sensors


@pytest.mark.parametrize(
    ("rate_hz", "table"), [(32, {}), (64, {"imu_address": 0x6B}), (32, {"faults": ["flaky-bus"]})]
)
def test_samples_follow_the_recording_from_its_start(drivers, rate_hz, table):
    sensors = connect(drivers, **table)
    sensors.play(recording(5, lambda t: 40_000 + 1000 * t, lambda t: -6 + 0 * t))
    assert drivers.ppg_sensors_start(rate_hz).cause == 0
    sample = Sample()
    for index in range(2 * rate_hz):
        sensors.clock.sleep(1 / rate_hz)
        assert drivers.ppg_sensors_read(ctypes.byref(sample)).cause == 0
        assert (sample.ppg[0], sample.ambient) == (pytest.approx(40_008 + 1000 * index / rate_hz, abs=4), 100)
        assert list(sample.accel_mg) == pytest.approx([-6000, -500, 1000], abs=1)
    drivers.ppg_sensors_stop()
    assert (sensors.ppg.measuring, sensors.imu.accel_rate_hz, sensors.ppg.early_reads) == (False, 0, 0)
    assert not sensors.ppg.violations | sensors.imu.violations


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("no-ppg", (ADDRESS_NACK, 0x5B, 0x0F, 0)),
        ("no-imu", (ADDRESS_NACK, 0x6A, 0x0F, 0)),
        ("wrong-ppg-id", (WRONG_ID, 0x5B, 0x10, 0x0E)),
        ("wrong-imu-id", (WRONG_ID, 0x6A, 0x0F, 0x6C)),
    ],
)
def test_a_failed_start_names_chip_and_register(drivers, fault, expected):
    connect(drivers, faults=[fault])
    assert tuple(bytes(drivers.ppg_sensors_start(32))) == expected
