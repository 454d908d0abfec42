from itertools import islice

import numpy as np
import pytest

from ppgdrivers import BH1790GLC, LSM6DSL, STANDARD_GRAVITY, ChipError, CombinedStream, NackError
from tests.sensors.bench import Sensors, recording


def swing(t):
    return np.sin(2 * np.pi * 2 * t)


def combined(sensors, rate_hz=32, x_g=swing):
    sensors.play(recording(30, lambda t: 11_100 + 1000 * swing(t), x_g))
    ppg, imu = (
        BH1790GLC(sensors.host_bus, clock=sensors.clock),
        LSM6DSL(sensors.host_bus, clock=sensors.clock),
    )
    imu.start()
    ppg.start(rate_hz)
    return CombinedStream(ppg, imu)


def x_g(samples):
    return np.array([sample.acceleration[0] for sample in samples]) / STANDARD_GRAVITY


@pytest.mark.parametrize("rate_hz", [32, 64])
@pytest.mark.parametrize("clock_ratio", [0.96, 1.04])
def test_acceleration_stays_in_step_with_the_ppg_on_a_100_khz_bus(rate_hz, clock_ratio):
    sensors = Sensors()
    sensors.imu.clock_ratio = clock_ratio
    stream = combined(sensors, rate_hz)
    samples = list(islice(stream, 20 * rate_hz))[-4 * rate_hz :]
    tone = np.exp(-2j * np.pi * 2 * np.array([sample.t_s for sample in samples]))
    ratio = (x_g(samples) @ tone) / ([sample.led_on / 1000 for sample in samples] @ tone)
    assert abs(np.angle(ratio)) / (2 * np.pi * 2) < 0.01  # seconds: one IMU period
    assert abs(ratio) == pytest.approx(1, abs=0.02)
    assert stream.fifo.measured_rate_hz == pytest.approx(104 * clock_ratio, abs=0.05)
    assert (stream.ppg.missed_deadlines, stream.fifo.lost_samples, sensors.ppg.early_reads) == (0, 0, 0)


def test_vibration_does_not_alias_into_the_pulse_band():
    stream = combined(Sensors(), x_g=lambda t: np.sin(2 * np.pi * 30.5 * t))
    assert np.abs(x_g(islice(stream, 32, 160))).max() < 0.15


def test_a_flaky_bus_is_ridden_out_and_counted():
    sensors = Sensors(faults=["flaky-bus"])
    stream = combined(sensors)
    samples = list(islice(stream, 640))
    assert samples[-1].t_s == 639 / 32
    assert [sample.acceleration[2] for sample in samples] == pytest.approx([9.807] * 640, abs=0.01)
    assert stream.fifo.lost_samples <= 5  # a NACK takes no words, but the driver can only estimate that


def test_a_stall_longer_than_the_fifo_is_survived():
    sensors = Sensors()
    stream = combined(sensors)
    list(islice(stream, 96))
    sensors.clock.sleep(10)
    *_, last = islice(stream, 64)
    assert last.t_s == pytest.approx(sensors.clock.now_s - stream.ppg.started_s, abs=0.15)
    assert stream.fifo.lost_samples == pytest.approx(10 * 106.4 - 682, abs=10)


@pytest.mark.parametrize(
    ("break_imu", "error", "message"),
    [
        (lambda wires: wires.detach(0x6A), NackError, "LSM6DSL at 0x6A"),
        (lambda wires: wires.write(0x6A, b"\x12\x01"), ChipError, "has been reset"),
        (lambda wires: wires.write(0x6A, b"\x0a\x00"), ChipError, "stayed empty"),
    ],
)
def test_a_lost_imu_ends_the_stream(break_imu, error, message):
    sensors = Sensors()
    stream = combined(sensors)
    next(stream)
    break_imu(sensors.wires)
    with pytest.raises(error, match=message):
        list(islice(stream, 64))
