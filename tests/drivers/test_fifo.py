from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgdrivers import BH1790GLC, LSM6DSL, STANDARD_GRAVITY, FifoSettings, NackError, SettingError
from ppgrig.virtual.i2c import I2cNack
from tests.sensors.bench import Sensors, recording

G_PER_S = 0.02  # x ramps, so each sample tells the time at which it was taken
RAMP = recording(60, x_g=lambda t: G_PER_S * t, rate_hz=1)
TRUE_RATE_HZ = 104 * 1.023


def ramping(rate_hz=104, **table):
    sensors = Sensors(**table)
    sensors.imu.gyro_dps = (100, 100, 100)
    sensors.play(RAMP)
    BH1790GLC(sensors.host_bus, clock=sensors.clock).start()
    imu = LSM6DSL(sensors.host_bus, clock=sensors.clock)
    imu.start(accel_rate_hz=rate_hz, gyro_rate_hz=rate_hz)
    return sensors, imu


def read_for(sensors, fifo, pauses_s):
    samples = []
    for pause_s in pauses_s:
        sensors.clock.sleep(pause_s)
        samples += fifo.read().samples
    return samples


def taken_s(sample):
    return sample.acceleration[0] / STANDARD_GRAVITY / G_PER_S


def assert_not_mixed_up(samples):
    assert samples
    for sample in samples:
        if sample.acceleration:
            assert sample.acceleration[1:] == pytest.approx((-4.903, 9.807), abs=0.01)
        if sample.gyro:
            assert sample.gyro == pytest.approx([1.745] * 3, abs=0.01)


def steps(samples):
    """From each sample to the next, in the chip's periods."""
    return [round((taken_s(b) - taken_s(a)) * TRUE_RATE_HZ) for a, b in pairwise(samples)]


@given(
    accel=st.sampled_from([1, 2, 3, 4, 8, 16, 32]),
    gyro=st.sampled_from([0, 1, 2, 3, 4, 8, 16, 32]),
    timestamps=st.booleans(),
    pauses_s=st.lists(st.floats(0, 0.3), max_size=4),
)
def test_every_decimation_is_decoded_whenever_it_is_read(accel, gyro, timestamps, pauses_s):
    sensors, imu = ramping()
    imu.start_timer()
    fifo = imu.start_fifo(FifoSettings(accel_decimation=accel, gyro_decimation=gyro, timestamps=timestamps))
    samples = read_for(sensors, fifo, [*pauses_s, 1.0, 1.0])
    assert_not_mixed_up(samples)
    assert set(steps([sample for sample in samples if sample.acceleration])) == {accel}
    assert any(sample.gyro for sample in samples) == bool(gyro)
    stamps_s = [sample.timestamp_s for sample in samples if sample.timestamp_s is not None]
    assert {round((b - a) * 104) for a, b in pairwise(stamps_s)} == (
        {min(accel, gyro or accel)} if timestamps else set()
    )
    assert fifo.lost_samples == 0


@pytest.mark.parametrize("mode", ["continuous", "stop_when_full"])
@pytest.mark.parametrize("gyro_decimation", [0, 1])
def test_field_failure_13_after_an_overrun_words_are_realigned_and_the_gap_is_reported(mode, gyro_decimation):
    """Untagged words get mixed up: arduino-libraries/Arduino_LSM6DS3#5."""
    sensors, imu = ramping()
    fifo = imu.start_fifo(FifoSettings(gyro_decimation=gyro_decimation, mode=mode))
    samples = read_for(sensors, fifo, [0.1] * 50 + [10] + [0.1] * 10)
    assert_not_mixed_up(samples)
    (gap,) = [step - 1 for step in steps(samples) if step != 1]
    assert gap > 300
    assert fifo.overruns == 1
    assert fifo.lost_samples == pytest.approx(gap, abs=2)
    offsets_s = [sample.t_s - taken_s(sample) for sample in samples]
    assert max(offsets_s) - min(offsets_s) < 0.025


def test_words_overwritten_between_status_and_data_are_not_delivered(monkeypatch):
    sensors, imu = ramping()
    fifo = imu.start_fifo()
    read_for(sensors, fifo, [0.1] * 30)
    sensors.clock.sleep(3.0)  # 319 of the 341 samples that fit
    with monkeypatch.context() as patch:
        patch.setattr(sensors.clock, "oversleep_s", 0.5)
        batch = fifo.read()
    assert (batch.samples, batch.overrun, fifo.overruns) == ([], True, 1)
    assert_not_mixed_up(read_for(sensors, fifo, [0.1]))
    assert fifo.lost_samples > 341


def test_field_failure_11_a_failed_fifo_read_is_never_repeated_and_its_loss_is_reported(monkeypatch):
    """An FT232H can NACK at any moment: eblot/pyftdi#163."""
    sensors, imu = ramping()
    fifo = imu.start_fifo()
    samples = read_for(sensors, fifo, [0.1] * 30)
    read, bursts = sensors.imu.read, []

    def break_off(count):
        if count <= 4:
            return read(count)
        bursts.append(read(28))  # two samples and a third of the next
        raise I2cNack(0x6A)

    monkeypatch.setattr(sensors.imu, "read", break_off)
    with pytest.raises(NackError, match=r"0x3E .* 1 attempt "):
        read_for(sensors, fifo, [0.1])
    monkeypatch.undo()
    assert (len(bursts), imu.bus_counts.retries) == (1, 0)
    samples += read_for(sensors, fifo, [0.1] * 3)
    assert_not_mixed_up(samples)
    assert [step - 1 for step in steps(samples) if step != 1] == [3] == [fifo.lost_samples]


def test_field_failure_14_a_fifo_that_fills_faster_than_the_bus_is_cleared_and_read_in_bounded_time():
    """Clearing by reading never ends: Seeed-Studio/Seeed_Arduino_LSM6DS3#36."""
    sensors, imu = ramping(6660)
    imu.start_fifo()
    sensors.clock.sleep(1)
    before_s = sensors.clock.now_s
    fifo = imu.start_fifo()
    assert sensors.clock.now_s - before_s < 0.01
    samples = read_for(sensors, fifo, [0.005])
    assert_not_mixed_up(samples)  # the model makes the first sample garbage
    assert min(map(taken_s, samples)) > before_s - sensors.ppg.started_s - 0.005
    read_for(sensors, fifo, [0.1] * 3)
    assert sensors.clock.now_s - before_s < 2
    assert fifo.overruns


@pytest.mark.parametrize("true_hz", [48.5, 52, 54])
def test_field_failure_16_samples_are_timed_by_depth_and_the_true_rate_is_found(true_hz):
    """Ignoring the depth made 52 Hz look like 48.5 Hz: gauteh/sfy#125."""
    sensors, imu = ramping(52)
    sensors.imu.clock_ratio = true_hz / 52
    imu.start(accel_rate_hz=52, gyro_rate_hz=0)
    fifo = imu.start_fifo()
    samples = read_for(sensors, fifo, [0.37, 1.9, 0.05, 3.1] * 6)
    assert fifo.measured_rate_hz == pytest.approx(true_hz, abs=0.05)
    assert all(a.t_s < b.t_s for a, b in pairwise(samples))
    for sample in samples[200:]:
        assert sample.t_s - sensors.ppg.started_s == pytest.approx(taken_s(sample), abs=1 / 52)


def test_threshold_reaches_the_watermark_flag():
    sensors, imu = ramping()
    imu.start_fifo(FifoSettings(threshold_words=600))
    flags = []
    for pause_s in (0.9, 0.1):
        sensors.clock.sleep(pause_s)
        sensors.wires.write(0x6A, b"\x3b")
        flags.append(sensors.wires.read(0x6A, 1)[0] >> 7)
    assert flags == [0, 1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (FifoSettings(rate_hz=208), "Choose from: 12.5, 26, 52, 104."),
        (FifoSettings(accel_decimation=5), "Choose from: 0, 1, 2, 3, 4, 8, 16, 32."),
        (FifoSettings(accel_decimation=0, gyro_decimation=0), "needs a sensor"),
        (FifoSettings(threshold_words=2048), "0 to 2047"),
        (FifoSettings(mode="ring"), "'continuous', 'stop_when_full'"),
        (FifoSettings(timestamps=True), "start_timer"),
    ],
)
def test_impossible_fifo_settings_are_refused(settings, message):
    with pytest.raises(SettingError, match=message):
        ramping()[1].start_fifo(settings)
