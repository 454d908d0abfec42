import time
from itertools import islice

import pytest

from ppgdrivers import BH1790GLC, ChipError, Contact, PpgCounts, PpgSettings, SettingError, WrongChipError
from tests.sensors.bench import Sensors, recording


def started(sensors, **settings):
    chip = BH1790GLC(sensors.host_bus, clock=sensors.clock)
    chip.start(**settings)
    return chip


def controls(sensors):
    sensors.wires.write(0x5B, b"\x41")
    return sensors.wires.read(0x5B, 3).hex(" ")


def ramp(t):
    """Counts that tell the time in milliseconds."""
    return 1000 + 1000 * t


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, "82 0c 01"),
        ({"rate_hz": 64, "led_current_ma": 6}, "81 0b 01"),
        ({"pulse_rate_hz": 64, "on_time_ms": 0.6, "led_current_ma": 60}, "86 2f 01"),
        ({"led_mode": "led1_constant", "led_current_ma": 1}, "82 48 01"),
        ({"led_mode": "constant", "led_current_ma": 0}, "82 c0 01"),
    ],
)
def test_settings_become_rohms_register_values(settings, expected):
    sensors = Sensors()
    chip = started(sensors, **settings)
    assert controls(sensors) == expected
    defaults = {
        "rate_hz": 32,
        "led_current_ma": 10,
        "pulse_rate_hz": 128,
        "on_time_ms": 0.3,
        "led_mode": "pulsed",
    }
    assert chip.read_settings() == PpgSettings(**defaults | settings)
    assert not sensors.ppg.violations


@pytest.mark.parametrize(
    ("settings", "allowed"),
    [
        ({"rate_hz": 400}, "32, 64"),
        ({"led_current_ma": 5}, "0, 1, 2, 3, 6, 10"),
        ({"led_mode": "off"}, "'pulsed'"),
    ],
)
def test_field_failure_15_an_impossible_setting_is_refused_before_any_traffic(settings, allowed):
    sensors = Sensors()
    with pytest.raises(SettingError, match=f"Choose from: {allowed}"):
        started(sensors, **settings)
    assert sensors.host_bus.busy_s == 0


def test_field_failure_15_a_setting_that_does_not_stick_is_reported(monkeypatch):
    sensors = Sensors()
    write = sensors.ppg.write
    monkeypatch.setattr(sensors.ppg, "write", lambda data: write(data[:1] if data[0] == 0x42 else data))
    with pytest.raises(ChipError, match=r"0x42 \(MEAS_CONTROL2\) reads back 0x00 after 0x0C"):
        started(sensors)


def test_a_wrong_id_is_quoted():
    with pytest.raises(WrongChipError, match=r"0x5B: register 0x10 \(PART_ID\).*0x0E, not 0x0D"):
        started(Sensors(faults=["wrong-ppg-id"]))


def test_stop_turns_the_chip_off():
    sensors = Sensors()
    chip = started(sensors)
    chip.stop()
    assert controls(sensors) == "00 00 00"
    with pytest.raises(ChipError, match=r"Call start\(\)"):
        chip.read()


@pytest.mark.parametrize("rate_hz", [32, 64])
def test_reads_in_a_tight_loop_are_all_fresh_on_a_slow_oscillator(rate_hz):
    sensors = Sensors()
    sensors.ppg.clock_ratio = 20.5 / 27
    sensors.play(recording(2, ramp))
    chip = started(sensors, rate_hz=rate_hz)
    counts = [chip.read().led_on for _ in range(20)]
    assert counts == sorted(set(counts))
    assert counts[0] > 1000
    assert sensors.ppg.early_reads == 0


def test_the_default_clock_is_real_time():
    sensors = Sensors(clock=time)
    chip = BH1790GLC(sensors.host_bus)
    chip.start()
    assert [chip.read().led_on for _ in range(3)] == pytest.approx([11_100] * 3, abs=40)
    assert sensors.ppg.early_reads == 0


@pytest.mark.parametrize("rate_hz", [32, 64])
def test_the_stream_does_not_drift_when_every_sleep_is_long(rate_hz):
    sensors = Sensors()
    stream = started(sensors, rate_hz=rate_hz).stream()
    sensors.clock.oversleep_s = 0.001
    *_, last = islice(stream, 60 * rate_hz)
    assert last.t_s == 60 - 1 / rate_hz
    assert sensors.clock.now_s - stream.started_s == pytest.approx(60, abs=0.005)
    assert (stream.missed_deadlines, stream.measured_rate_hz, sensors.ppg.early_reads) == (0, rate_hz, 0)


def test_a_stall_is_counted_and_each_sample_keeps_the_time_of_its_measurement():
    sensors = Sensors()
    sensors.play(recording(5, ramp))
    stream = started(sensors).stream()
    samples = list(islice(stream, 10))
    sensors.clock.sleep(0.5)
    samples += islice(stream, 10)
    assert stream.missed_deadlines == sum(sample.missed_before for sample in samples) == 15
    for sample in samples:
        assert sample.led_on - samples[0].led_on == pytest.approx(1000 * sample.t_s, abs=3)


@pytest.mark.parametrize(
    ("counts_at_10_ma", "target", "expected_ma"),
    [(11_100, 8000, 10), (60_000, 8000, 2), (500, 8000, 60), (25_000, 64_000, 20)],
)
def test_automatic_led_current(counts_at_10_ma, target, expected_ma):
    sensors = Sensors()
    sensors.play(recording(5, lambda t: counts_at_10_ma + 0 * t, ambient=0))
    chip = started(sensors)
    assert chip.choose_led_current(target) == expected_ma == sensors.ppg.led_current_ma
    assert chip.read().led_on == counts_at_10_ma * expected_ma / 10


@pytest.mark.parametrize(
    ("led_on", "led_off", "expected"),
    [
        (11_100, 150, Contact.ON_WRIST),
        (300, 100, Contact.OFF_WRIST),
        (22_000, 20_000, Contact.OFF_WRIST),
        (65_535, 150, Contact.SATURATED),
    ],
)
def test_contact(led_on, led_off, expected):
    assert started(Sensors()).contact(PpgCounts(led_on, led_off)) is expected
