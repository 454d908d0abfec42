"""What the drivers remember must not outlive what the chips hold."""

import time
from itertools import islice, pairwise

import pytest

from ppgdrivers import BH1790GLC, LSM6DSL, ChipError, CombinedStream, FifoSettings
from ppgrig.virtual.sensors.lsm6dsl import Lsm6dslModel
from tests.sensors.bench import Sensors

SPAN_S = 2**24 * 25e-6


class Started:
    def __init__(self, sensors=None, clock=None):
        self.sensors = sensors or Sensors()
        self.clock = clock or self.sensors.clock
        self.ppg = BH1790GLC(self.sensors.host_bus, clock=self.clock)
        self.imu = LSM6DSL(self.sensors.host_bus, clock=self.clock)
        self.ppg.start(64)
        self.imu.start()
        self.imu.start_timer()
        self.fifo = self.imu.start_fifo(FifoSettings(timestamps=True))
        self.clock.sleep(0.1)


READS = {
    "acceleration": lambda chips: chips.imu.acceleration,
    "gyro": lambda chips: chips.imu.gyro,
    "data_ready": lambda chips: chips.imu.data_ready,
    "timestamp": lambda chips: chips.imu.timestamp_s,
    "fifo": lambda chips: chips.fifo.read(),
    "ppg": lambda chips: chips.ppg.read(),
    "stream": lambda chips: next(CombinedStream(chips.ppg, chips.imu)),
}


@pytest.mark.parametrize("read", READS.values(), ids=READS)
def test_chips_that_were_reset_behind_the_driver_are_an_error(read):
    chips = Started()
    read(chips)
    chips.sensors.wires.write(0x5B, b"\x40\x80")
    chips.sensors.wires.write(0x6A, b"\x12\x05")
    chips.clock.sleep(0.1)
    with pytest.raises(ChipError, match=r"has been reset.*dip in its supply"):
        read(chips)


@pytest.mark.parametrize("name", ["acceleration", "gyro", "data_ready", "timestamp", "ppg"])
def test_a_healthy_read_is_one_transfer(name):
    chips = Started()
    before = chips.imu.bus_counts.transactions + chips.ppg.bus_counts.transactions
    for _ in range(200):
        READS[name](chips)
    assert chips.imu.bus_counts.transactions + chips.ppg.bus_counts.transactions - before == 200


@pytest.mark.parametrize(
    "change",
    [lambda imu: imu.start(accel_range_g=16), lambda imu: None, lambda imu: imu.start_timer(6.4e-3)],
)
def test_a_fifo_from_before_a_change_of_settings_is_refused_and_leaves_the_new_one_alone(change):
    chips = Started()
    change(chips.imu)
    fresh = chips.imu.start_fifo()
    chips.fifo.stop()
    chips.clock.sleep(0.1)
    with pytest.raises(ChipError, match="out of date"):
        chips.fifo.read()
    assert fresh.read().samples[-1].acceleration[2] == pytest.approx(9.56, abs=0.1)


def test_a_stream_from_before_a_change_of_rate_is_refused():
    chips = Started()
    stream = chips.ppg.stream()
    chips.ppg.start(32)
    with pytest.raises(ChipError, match="another rate"):
        next(stream)


@pytest.fixture(params=["wraps", "stops"])
def fast_chips(request, monkeypatch):
    """Whose timer runs 2 % fast, and wraps or stops at its top."""

    def stopping(model, now_s):
        return min(int((now_s - model._timer_zero_s) * 1.02 / 25e-6), 0xFFFFFF)

    if request.param == "stops":
        monkeypatch.setattr(Lsm6dslModel, "_timer_ticks", stopping)
    sensors = Sensors()
    sensors.imu.clock_ratio = 1.02
    return Started(sensors)


def test_the_timestamp_wraps_whether_or_not_the_chip_does(fast_chips):
    zero_s = fast_chips.clock.monotonic() - fast_chips.imu.timestamp_s / 1.02
    for _ in range(20):
        fast_chips.clock.sleep(70)
        expected_s = 1.02 * (fast_chips.clock.monotonic() - zero_s) % SPAN_S
        assert fast_chips.imu.timestamp_s == pytest.approx(expected_s, abs=0.01)


def test_the_stamps_in_the_fifo_go_on_evenly_through_the_top(fast_chips):
    fast_chips.clock.sleep(SPAN_S / 1.02 - 4)
    fifo = fast_chips.imu.start_fifo(FifoSettings(26, timestamps=True))
    stamps_s = []
    for _ in range(30):
        fast_chips.clock.sleep(0.25)
        stamps_s += [sample.timestamp_s for sample in fifo.read().samples]
    assert stamps_s[-1] < stamps_s[0]
    steps_s = [(later - earlier) % SPAN_S for earlier, later in pairwise(stamps_s)]
    assert steps_s == pytest.approx([1 / 26] * len(steps_s), abs=0.015)


def test_a_host_whose_monotonic_clock_steps_by_15_ms_misses_no_deadline(monkeypatch):
    sensors = Sensors()
    monkeypatch.setattr(time, "sleep", sensors.clock.sleep)
    monkeypatch.setattr(time, "perf_counter", sensors.clock.monotonic)
    monkeypatch.setattr(time, "monotonic", lambda: sensors.clock.monotonic() // 0.0156 * 0.0156)
    stream = Started(sensors, time).ppg.stream()
    assert sum(sample.missed_before for sample in islice(stream, 1920)) == 0
