import math

import pytest

from ppgdrivers import LSM6DSL, ChipError, DataReady, Interrupt, NackError, SettingError, WrongChipError
from tests.sensors.bench import Sensors


def driver(sensors, address=0x6A):
    return LSM6DSL(sensors.host_bus, address, clock=sensors.clock)


def register(sensors, number):
    sensors.wires.write(0x6A, bytes([number]))
    return sensors.wires.read(0x6A, 1)[0]


@pytest.mark.parametrize(("range_g", "control"), [(2, 0x40), (4, 0x48), (8, 0x4C), (16, 0x44)])
def test_acceleration_is_in_si_units_at_every_range(range_g, control):
    sensors = Sensors()
    imu = driver(sensors)
    imu.start(accel_range_g=range_g)
    assert register(sensors, 0x10) == control
    assert imu.acceleration == pytest.approx((0.981, -1.961, 9.559), abs=0.04)


@pytest.mark.parametrize(
    ("range_dps", "control"), [(125, 0x42), (250, 0x40), (500, 0x44), (1000, 0x48), (2000, 0x4C)]
)
def test_gyro_is_in_si_units_at_every_range(range_dps, control):
    sensors = Sensors()
    sensors.imu.gyro_dps = (90, -45, 0)
    imu = driver(sensors)
    imu.start(gyro_range_dps=range_dps)
    assert register(sensors, 0x11) == control
    assert imu.gyro == pytest.approx((math.pi / 2, -math.pi / 4, 0), abs=0.005)


@pytest.mark.parametrize("rate_hz", [12.5, 26, 52, 104, 208, 416, 833, 1660, 3330, 6660])
def test_every_rate_gives_data_as_soon_as_start_returns(rate_hz):
    sensors = Sensors()
    imu = driver(sensors)
    imu.start(accel_rate_hz=rate_hz, gyro_rate_hz=rate_hz)
    assert sensors.imu.accel_rate_hz == sensors.imu.gyro_rate_hz == rate_hz
    assert imu.data_ready == DataReady.ACCEL | DataReady.GYRO | DataReady.TEMPERATURE
    assert imu.read_settings() == imu.settings
    assert not sensors.imu.violations


def test_the_slowest_rate_needs_low_power_mode():
    sensors = Sensors()
    imu = driver(sensors)
    with pytest.raises(SettingError, match="accel_high_performance=False"):
        imu.start(accel_rate_hz=1.6)
    imu.start(accel_rate_hz=1.6, gyro_rate_hz=0, accel_high_performance=False, gyro_high_performance=False)
    assert [register(sensors, number) for number in (0x10, 0x15, 0x16)] == [0xB0, 0x10, 0x80]
    assert imu.acceleration[2] > 9
    with pytest.raises(SettingError, match="gyro_rate_hz above 0"):
        _ = imu.gyro


@pytest.mark.parametrize(
    ("settings", "allowed"),
    [
        ({"accel_rate_hz": 32}, "0, 1.6, 12.5, 26"),
        ({"accel_range_g": 3}, "2, 4, 8, 16"),
        ({"gyro_rate_hz": 1.6}, "0, 12.5"),
    ],
)
def test_an_impossible_setting_is_refused_with_the_allowed_values(settings, allowed):
    with pytest.raises(SettingError, match=f"Choose from: {allowed}"):
        driver(Sensors()).start(**settings)


def test_addresses():
    sensors = Sensors(imu_address=0x6B)
    driver(sensors, 0x6B).start()
    assert sensors.imu.accel_rate_hz == 104
    with pytest.raises(NackError, match=r"other address\. Use 0x6B"):
        driver(sensors).start()
    with pytest.raises(SettingError, match=r"0xD5\. Use 0x6A"):
        driver(sensors, 0xD5)
    with pytest.raises(NackError, match=r"0x0F \(WHO_AM_I\).*CS is tied high"):
        driver(Sensors(faults=["no-imu"])).start()
    with pytest.raises(WrongChipError, match="0x6C, not 0x6A"):
        driver(Sensors(faults=["wrong-imu-id"])).start()


def test_a_reset_that_never_ends_is_an_error(monkeypatch):
    sensors = Sensors()
    monkeypatch.setattr(sensors.imu, "read", lambda count: b"\x05")
    with pytest.raises(ChipError, match=r"0x12 \(CTRL3_C\) is still resetting"):
        driver(sensors).reset()


def test_temperature_below_25_is_signed():
    sensors = Sensors()
    sensors.imu.temperature_c = -3.25
    imu = driver(sensors)
    imu.start()
    assert imu.temperature == -3.25


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (
            lambda imu: imu.set_accel_filter(low_pass_divisor=4, analog_bandwidth_hz=400),
            {0x10: 0x43, 0x17: 0},
        ),
        (lambda imu: imu.set_accel_filter(low_pass_divisor=9), {0x10: 0x40, 0x17: 0xC0}),
        (lambda imu: imu.set_accel_filter(high_pass_divisor=400), {0x17: 0x64}),
        (
            lambda imu: imu.set_gyro_filter(high_pass_hz=0.26, low_pass_type=3),
            {0x16: 0x60, 0x13: 0x02, 0x15: 3},
        ),
        (lambda imu: imu.set_gyro_sleep(True), {0x13: 0x40}),
        (lambda imu: imu.route_interrupts(1, Interrupt.ACCEL_READY | Interrupt.FIFO_FULL), {0x0D: 0x21}),
        (lambda imu: imu.route_interrupts(2, Interrupt.FIFO_THRESHOLD), {0x0D: 0, 0x0E: 0x08}),
        (
            lambda imu: imu.set_interrupt_pins(active_low=True, open_drain=True, pulsed=True),
            {0x12: 0x74, 0x0B: 0x80},
        ),
    ],
)
def test_filters_and_interrupts_set_sts_bits_and_no_others(call, expected):
    sensors = Sensors()
    imu = driver(sensors)
    imu.start()
    call(imu)
    assert {number: register(sensors, number) for number in expected} == expected


@pytest.mark.parametrize("tick_s", [25e-6, 6.4e-3])
def test_timestamps_follow_the_chips_own_clock(tick_s):
    sensors = Sensors()
    imu = driver(sensors)
    imu.start()
    imu.start_timer(tick_s)
    sensors.clock.sleep(100)
    assert imu.timestamp_s == pytest.approx(102.3, abs=0.01)


@pytest.mark.parametrize(
    ("shift_g", "shift_dps", "failures"),
    [(0.1, 160, 0), (-1.69, -690, 0), (0.08, 350, 3), (1.72, 350, 3), (0.6, 140, 3), (0.6, 710, 3)],
)
def test_self_test_keeps_sts_limits_and_cleans_up(shift_g, shift_dps, failures):
    sensors = Sensors()
    sensors.imu.self_test_g, sensors.imu.self_test_dps = shift_g, shift_dps
    result = driver(sensors).self_test()
    assert result.accel_shift_mg == pytest.approx([1000 * shift_g] * 3, abs=3)
    assert (len(result.failures), result.passed) == (failures, not failures)
    assert [register(sensors, number) for number in (0x10, 0x11, 0x14)] == [0, 0, 0]


def test_self_test_gives_up_on_a_chip_that_makes_no_samples():
    sensors = Sensors()
    sensors.imu.clock_ratio = 0
    with pytest.raises(ChipError, match="no new sample"):
        driver(sensors).self_test()
