"""The models alone, driven with raw bytes, so that they are not judged by the drivers that they judge."""

import struct

import pytest

from tests.sensors.bench import Sensors, recording

PPG, IMU = 0x5B, 0x6A


class Raw(Sensors):
    def put(self, address, *data):
        self.wires.write(address, bytes(data))

    def get(self, address, register, layout):
        self.put(address, register)
        return struct.unpack(f"<{layout}", self.wires.read(address, struct.calcsize(f"<{layout}")))

    def light_after(self, seconds):
        self.clock.sleep(seconds)
        return self.get(PPG, 0x54, "HH")


def measuring(control1=0x82, control2=0x0C, ppg=lambda t: 1000 + 1000 * t):
    raw = Raw()
    raw.play(recording(5, ppg))
    raw.clock.sleep(7)
    raw.put(PPG, 0x41, control1, control2, 0x01)
    return raw


def test_a_read_gives_what_the_previous_one_triggered():
    raw = measuring()
    assert raw.light_after(1) == (100, pytest.approx(1010, abs=1))
    assert raw.light_after(1) == (100, pytest.approx(2010, abs=1))


def test_an_early_read_is_stale():
    raw = measuring()
    assert raw.light_after(0.019) == (0, 0)
    first = raw.light_after(0.01)
    assert raw.light_after(0.019) == first != raw.light_after(0.01)
    assert raw.ppg.early_reads == 2


def test_only_reading_0x57_triggers_again():
    raw = measuring()
    raw.clock.sleep(1)
    raw.get(PPG, 0x54, "3B")
    raw.put(PPG, 0x43, 0x01)
    assert raw.light_after(1)[1] == pytest.approx(1010, abs=1)


@pytest.mark.parametrize(("control1", "violation"), [(0x80, "RCYCLE"), (0x83, "RCYCLE"), (0x02, "RDY")])
def test_prohibited_ppg_codes_measure_nothing(control1, violation):
    raw = measuring(control1)
    assert raw.light_after(1) == (0, 0)
    assert violation in raw.ppg.violations.pop()


@pytest.mark.parametrize(
    ("control2", "expected"),
    [(0x00, 100), (0x03, 100), (0x08, 1300), (0x0C, 12_100), (0x2C, 24_200), (0x0E, 36_100), (0x0F, 65_535)],
)
def test_counts_follow_led_current_up_to_saturation(control2, expected):
    assert measuring(control2=control2, ppg=lambda t: 12_100 + 0 * t).light_after(1)[1] == expected


def test_led_duty_gives_the_mean_current():
    chip = measuring().ppg
    assert chip.led_current_ma * chip.led_duty == pytest.approx(10 * 0.3e-3 * 128)


def test_the_imu_is_off_until_it_is_given_a_rate():
    raw = Raw()
    raw.clock.sleep(1)
    assert raw.get(IMU, 0x22, "6h") == (0,) * 6
    raw.put(IMU, 0x10, 0x44)  # 104 Hz, 16 g
    raw.clock.sleep(0.01)
    assert raw.get(IMU, 0x1E, "B")[0] & 0b11 == 0b01
    assert raw.get(IMU, 0x28, "3h")[2] == pytest.approx(974.7 / 0.488, abs=10)
    assert raw.get(IMU, 0x1E, "B")[0] & 0b11 == 0


def test_a_full_fifo_counts_zero_and_is_out_of_pattern():
    raw = Raw()
    raw.put(IMU, 0x10, 0x40, 0x40)
    raw.put(IMU, 0x08, 0x09, 0x00, 0x26)
    raw.clock.sleep(1)
    assert raw.get(IMU, 0x3A, "HH") == (106 * 6, 0)
    raw.clock.sleep(3600)
    assert raw.get(IMU, 0x3A, "HH") == (0x6000, -2048 % 6)
    raw.put(IMU, 0x0A, 0x00)
    assert raw.get(IMU, 0x3A, "HH") == (0x1000, 0)


@pytest.mark.parametrize(
    ("data", "violation"),
    [
        ((0x10, 0xC0), "accelerometer rate"),
        ((0x14, 0x08), "gyroscope self-test"),
        ((0x0A, 0x02), "FIFO mode"),
        ((0x08, 0x01, 0x00, 0x26), "above a sensor's rate"),
        ((0x28, 0x01), "read-only"),
    ],
)
def test_prohibited_imu_writes_are_noted(data, violation):
    raw = Raw()
    raw.put(IMU, *data)
    assert violation in raw.imu.violations.pop()
