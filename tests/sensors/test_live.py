import numpy as np
import pytest

from ppgrig.errors import BenchFault
from ppgrig.feeds.live import live_samples
from tests.sensors.bench import Sensors, recording


def blocks(sensors, rate_hz, duration_s):
    return live_samples(sensors.host_bus, sensors.clock, sensors.table, rate_hz, duration_s)


@pytest.mark.parametrize("rate_hz", [10, 25, 32, 100])
def test_signal_time_is_true_at_every_image_rate_though_the_consumer_stalls(rate_hz):
    sensors = Sensors()
    sensors.play(recording(12, lambda t: 1000 + 1000 * t, lambda t: t / 10))
    received = []
    for block in blocks(sensors, rate_hz, 10):
        received.append(block)
        sensors.clock.sleep(0.2 if len(received) == 20 else 0)
    t_s = np.arange(10 * rate_hz) / rate_hz
    assert np.hstack([block.ppg_counts[0] for block in received]) == pytest.approx(1025 + 1000 * t_s, abs=35)
    assert np.hstack([block.accel_mg[0] for block in received]) == pytest.approx(100 * t_s, abs=7)
    assert {(block.rate_hz, block.ambient_counts[0], block.accel_mg[2, 0]) for block in received} == {
        (rate_hz, 100, 1000)
    }
    assert not sensors.ppg.measuring


def test_a_pulled_wire_is_a_bench_fault():
    with pytest.raises(BenchFault, match="loose wire"):
        list(blocks(Sensors(faults=["pulled-wire"]), 32, 10))


@pytest.mark.parametrize("pause_s", [0.15, 2.0])
def test_a_host_that_misses_too_much_is_a_bench_fault(pause_s):
    sensors = Sensors()
    with pytest.raises(BenchFault, match="The host missed"):
        [sensors.clock.sleep(pause_s) for _ in blocks(sensors, 32, 30)]
