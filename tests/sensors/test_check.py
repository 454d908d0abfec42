import numpy as np
import pytest

from ppgrig.bringup.check import check_sensors
from tests.sensors.bench import Sensors, recording


def findings(sensors):
    return {
        finding.step: finding for finding in check_sensors(sensors.host_bus, sensors.clock, sensors.table)
    }


def failures(sensors):
    return {step: finding.detail for step, finding in findings(sensors).items() if finding.outcome == "fail"}


@pytest.mark.parametrize(
    "table", [{}, {"imu_address": 0x6B, "ppg_rate_hz": 64, "led_current_ma": "auto", "accel_rate_hz": 26}]
)
def test_good_sensors_pass_within_a_minute_and_are_left_off(table):
    sensors = Sensors(**table)
    began_s = sensors.clock.now_s
    assert {finding.outcome for finding in findings(sensors).values()} == {"pass"}
    assert sensors.clock.now_s - began_s < 15
    assert (sensors.ppg.measuring, sensors.imu.accel_rate_hz) == (False, 0)
    assert not sensors.ppg.violations | sensors.imu.violations


def test_field_failure_15_measured_rates_stand_beside_nominal():
    """A chip may not run at the rate it was given: sparkfun/SparkFun_MAX3010x_Sensor_Library#2."""
    found = findings(Sensors())
    assert found["BH1790GLC rate"].detail == "measured 32.0 Hz, nominal 32 Hz"
    _, measured_hz, rest = found["LSM6DSL rate"].detail.split(" ", 2)
    assert (float(measured_hz), rest) == (pytest.approx(104 * 1.023, abs=0.2), "Hz, nominal 104 Hz")


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("no-ppg", {"scan": "No chip at 0x5B", "BH1790GLC identity": "pull-ups"}),
        ("no-imu", {"scan": "No chip at 0x6A", "LSM6DSL identity": "NACK"}),
        ("other-address", {"scan": "set imu_address = 0x6B", "LSM6DSL identity": "other address"}),
        ("wrong-ppg-id", {"BH1790GLC identity": "wrong ID: 0x0E"}),
        ("wrong-imu-id", {"LSM6DSL identity": "wrong ID: 0x6C"}),
        ("dead-led", {"BH1790GLC LED sweep": "Dead LED"}),
        ("saturation", {"BH1790GLC LED sweep": "Saturation"}),
        (
            "stuck-axis",
            {
                "LSM6DSL self-test": "accelerometer y",
                "LSM6DSL noise": "Stuck axis: no change in accelerometer y.",
            },
        ),
        (
            "failed-self-test",
            {"LSM6DSL self-test": "Failed self-test: accelerometer x moved 30 mg, outside 90-1700"},
        ),
        ("flaky-bus", {"bus": "Flaky bus"}),
        ("wrong-ppg-rate", {"BH1790GLC rate": "Wrong rate: new values at 1"}),
        ("wrong-imu-rate", {"LSM6DSL rate": "Wrong rate: measured 83."}),
    ],
)
def test_each_fault_is_named_and_nothing_else_is_blamed(fault, expected):
    failed = failures(Sensors(faults=[fault]))
    assert failed.keys() == expected.keys(), failed
    for step, words in expected.items():
        assert words in failed[step]


def test_an_empty_bus():
    assert "No chip answers" in failures(Sensors(faults=["no-ppg", "no-imu"]))["scan"]


def test_a_chip_with_the_wrong_id_is_never_written_to(monkeypatch):
    sensors = Sensors(faults=["wrong-imu-id"])
    write, lengths = sensors.imu.write, set()
    monkeypatch.setattr(sensors.imu, "write", lambda data: (lengths.add(len(data)), write(data)))
    findings(sensors)
    assert lengths == {1}


def test_too_much_led_current():
    assert "Saturation at 60 mA" in failures(Sensors(led_current_ma=60))["BH1790GLC LED sweep"]


def test_a_noisy_shaken_board():
    noise = np.random.default_rng(1).normal
    sensors = Sensors()
    sensors.play(recording(20, lambda t: noise(11_100, 100, t.size), lambda t: noise(0.5, 0.1, t.size)))
    failed = failures(sensors)
    assert "Noise is" in failed["BH1790GLC noise"]
    assert "Gravity reads 1.2" in failed["LSM6DSL gravity"]


def test_a_host_that_cannot_keep_up():
    sensors = Sensors(ppg_rate_hz=64)
    sensors.clock.oversleep_s = 0.01
    assert "The host missed" in failures(sensors)["BH1790GLC rate"]
