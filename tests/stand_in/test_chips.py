"""The stand-in's firmware against the datasheets, and against drivers."""

import math

import numpy as np
import pytest
from adafruit_lsm6ds import AccelRange, GyroRange, Rate
from adafruit_lsm6ds.lsm6ds3trc import LSM6DS3TRC

from ppgdrivers import BH1790GLC, LSM6DSL
from ppgrig.samples import Samples
from tests.command import ppgrig
from tests.stand_in.rig import IMU, INT1, INT2, PPG, Controller, open_pair, pair_fixture

pytestmark = pytest.mark.usefixtures("workspace")

ACCEL_MG, GYRO_DPS = (250, -500, 800), (10, -45, 120)
INT1_CTRL, INT2_CTRL, CTRL1_XL, CTRL3_C, OUTX_L_XL = 0x0D, 0x0E, 0x10, 0x12, 0x28
FIFO_CTRL1, FIFO_STATUS1, FIFO_DATA = 0x06, 0x3A, 0x3E


def show_steady_wrist(bench):
    def held(*values):
        return np.repeat(np.array(values)[:, None], 64, axis=1)

    light, ambient = held(8100).astype(np.uint16), held(100)[0].astype(np.uint16)
    accel, gyro = held(*ACCEL_MG).astype(np.int16), (10 * held(*GYRO_DPS)).astype(np.int16)
    bench.stand_in().cue(Samples(64, light, ambient, accel, gyro_decidps=gyro), loops=True)
    bench.stand_in().begin(waits_for_measurement=False)


@pytest.fixture
def bench():
    with open_pair() as bench:
        show_steady_wrist(bench)
        yield bench


@pytest.fixture
def host(bench):
    return Controller(bench.board.i2c, bench.clock)


def level(bench, pin):
    probe = bench.probe()
    probe.write_word(0x5000_0A00 + 4 * (pin % 32), 0)  # PIN_CNF of port 1: an input
    return probe.read_word(0x5000_0810) >> pin % 32 & 1


@pytest.mark.parametrize("speed_hz", [100_000, 400_000])
@pytest.mark.parametrize(("address", "other"), [(0x6A, 0x6B), (0x6B, 0x6A)])
def test_it_gives_both_ids_at_its_two_addresses_only(speed_hz, address, other):
    with open_pair(pair_fixture(f"[stand_in]\nimu_address = {address}")) as bench:
        show_steady_wrist(bench)
        host = Controller(bench.board.i2c, bench.clock, speed_hz)
        assert [host.read(PPG, 0x0F), host.read(PPG, 0x10), host.read(address, 0x0F)] == [
            b"\xe0",
            b"\x0d",
            b"\x6a",
        ]
        with pytest.raises(OSError, match="Remote I/O"):
            host.read(other, 0x0F)
        assert 0 < bench.pair.longest_stretch_s <= 50e-6


def test_the_python_chips_are_not_on_the_bus():
    with open_pair() as bench, pytest.raises(OSError, match="Remote I/O"):
        Controller(bench.board.i2c, bench.clock).read(PPG, 0x0F)


def test_our_driver_sees_the_counts_follow_the_led_current(bench):
    chip, reflected = BH1790GLC(bench.sensor_bus(), clock=bench.clock), {}
    for current_ma in (3, 10, 30):
        chip.start(led_current_ma=current_ma)
        stream = chip.stream()
        reflected[current_ma] = [next(stream) for _ in range(3)][-1].reflected
    assert reflected == pytest.approx({3: 2400, 10: 8000, 30: 24_000}, abs=2)


def test_our_driver_reads_motion(bench):
    chip = LSM6DSL(bench.sensor_bus(), clock=bench.clock)
    chip.start()
    bench.clock.sleep(0.2)
    assert chip.acceleration == pytest.approx([9.80665 * mg / 1000 for mg in ACCEL_MG], abs=0.01)


def test_sensors_check_passes():
    assert "FAIL" not in ppgrig("sensors", "check", "--fixture", "virtual-pair").text


@pytest.mark.parametrize(
    ("accel_range", "gyro_range"), [("RANGE_2G", "RANGE_125_DPS"), ("RANGE_16G", "RANGE_2000_DPS")]
)
def test_adafruits_driver_reads_the_motion(bench, monkeypatch, accel_range, gyro_range):
    """The LSM6DS3TR-C has the LSM6DSL's ID and registers."""
    monkeypatch.setattr("adafruit_lsm6ds.sleep", bench.clock.sleep)
    chip = LSM6DS3TRC(bench.sensor_bus())
    chip.accelerometer_data_rate = chip.gyro_data_rate = Rate.RATE_52_HZ
    chip.accelerometer_range, chip.gyro_range = (
        getattr(AccelRange, accel_range),
        getattr(GyroRange, gyro_range),
    )
    assert chip.acceleration == pytest.approx([9.80665 * mg / 1000 for mg in ACCEL_MG], abs=0.01)
    assert chip.gyro == pytest.approx([math.radians(dps) for dps in GYRO_DPS], abs=0.002)
    assert 20 < chip.temperature < 40
    assert bench.stand_in().tally().rejected_writes == 0


@pytest.mark.parametrize(("register", "pin", "other"), [(INT1_CTRL, INT1, INT2), (INT2_CTRL, INT2, INT1)])
def test_data_ready_holds_its_pin_until_the_sample_is_read(bench, host, register, pin, other):
    host.write(IMU, register, 0x01)
    assert level(bench, pin) == 0
    host.write(IMU, CTRL1_XL, 0x10)  # 12.5 Hz
    bench.clock.sleep(0.1)
    assert (level(bench, pin), level(bench, other)) == (1, 0)
    host.read(IMU, OUTX_L_XL, 6)
    bench.clock.sleep(0.001)
    assert level(bench, pin) == 0
    host.write(IMU, CTRL3_C, 0x24)  # active low
    bench.clock.sleep(0.001)
    assert level(bench, pin) == 1


def test_the_watermark_raises_its_pin_and_the_fifo_holds_whole_samples(bench, host):
    host.write(IMU, INT1_CTRL, 0x08)
    host.write(IMU, CTRL1_XL, 0x40)  # 104 Hz, 0.061 mg a count
    host.write(IMU, FIFO_CTRL1, 30, 0, 0x01, 0, 0x26)  # ten samples, continuous at 104 Hz
    bench.clock.sleep(8 / 104)
    assert level(bench, INT1) == 0
    bench.clock.sleep(3 / 104)
    assert level(bench, INT1) == 1
    assert host.read(IMU, FIFO_STATUS1, 2)[1] & 0x80
    words = host.words(IMU, FIFO_DATA, 30)[3:]  # the first sample has not settled
    assert [0.061 * word for word in words] == pytest.approx(ACCEL_MG * 9, abs=0.1)
    bench.clock.sleep(0.001)
    assert level(bench, INT1) == 0


def test_time_stamps_in_the_fifo_are_a_period_apart(bench, host):
    host.write(IMU, 0x5C, 0x10)  # 25 µs a count
    host.write(IMU, 0x19, 0x20)
    host.write(IMU, CTRL1_XL, 0x40)
    host.write(IMU, FIFO_CTRL1, 0, 0x80, 0x01, 0x08, 0x26)
    bench.clock.sleep(0.1)
    data = host.read(IMU, FIFO_DATA, 8 * 12)
    stamps = [data[at + 7] << 16 | data[at + 6] << 8 | data[at + 9] for at in range(12, len(data), 12)]
    assert 25e-6 * np.diff(stamps) == pytest.approx(1 / 104, abs=26e-6)
