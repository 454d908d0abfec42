"""Firmware that reads the chip models itself."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.virtual.sensors import VirtualSensors
from ppgrig.images.build import build_image
from ppgrig.images.recipe import own_recipe
from ppgrig.link import messages
from ppgrig.link.errors import LinkSilent, SensorFault
from ppgrig.samples import BASELINE_COUNTS
from tests.platform.target import Filtered, flashed, without


def wire_sensors(target, *faults):
    VirtualSensors(target.board.i2c, target.clock, SensorsTable(bus="virtual", faults=faults))


@contextmanager
def averaging(folder, rate_hz, estimate_turns=1):
    recipe = own_recipe(
        [Path(__file__).with_name("mean_counts.c")], rate_hz=rate_hz, estimate_turns=estimate_turns
    )
    with flashed(build_image(recipe, folder / "image.elf").image.path) as target:
        wire_sensors(target)
        target.reset()
        yield target


def collect(client, count):
    client.start_sensors()
    for _ in range(4 * count):
        if len(client.readings) < count:
            client.poll(1.5)
    client.stop()
    return client.readings


@pytest.mark.parametrize("rate_hz", [10, 25, 32, 100])
def test_an_image_of_any_rate_gets_the_chips_values_in_real_time(tmp_path, rate_hz):
    with averaging(tmp_path, rate_hz) as target:
        client = target.client()
        before = target.board.activity()
        readings = collect(client, 5)
        after = target.board.activity()
        assert [reading.t_s for reading in readings] == [1, 2, 3, 4, 5]
        assert np.diff(client.arrivals_s) == pytest.approx(1, abs=0.001)
        assert [reading.bpm for reading in readings] == pytest.approx([BASELINE_COUNTS] * 5, rel=0.02)
        assert [reading.confidence for reading in readings] == pytest.approx([0.975] * 5, abs=0.01)
        assert (target.meter().missed_deadlines, client.retries) == (0, 0)
        assert (after.sleep_s - before.sleep_s) / (after.elapsed_s - before.elapsed_s) > 0.99


def test_ticks_that_a_slow_estimate_misses_are_counted_and_signal_time_stays_true(tmp_path):
    # 2,300,000 turns of 3 cycles last 3.45 ticks: two are missed, and the third is served late.
    with averaging(tmp_path, 32, estimate_turns=2_300_000) as target:
        client = target.client()
        collect(client, 4)
        assert target.meter().missed_deadlines == 4 * 2
        assert np.diff(client.arrivals_s) == pytest.approx(1, abs=0.001)


def test_lost_readings_are_fetched_again(puppet):
    wire_sensors(puppet)
    lose_readings = without(messages.Estimate)
    began_s = puppet.clock.monotonic()

    def to_host(data):
        since_s = puppet.clock.monotonic() - began_s
        return lose_readings(data) if 1 < since_s < 2.3 or 5.5 < since_s < 6.3 else data

    client = puppet.client(Filtered(puppet, to_host=to_host))
    assert [reading.t_s for reading in collect(client, 4)] == [2, 4, 6, 8]
    assert client.retries == 2


def test_no_sample_is_taken_after_the_stop(puppet):
    wire_sensors(puppet)
    client = puppet.client()
    collect(client, 1)
    puppet.clock.sleep(1)
    assert puppet.meter().samples == client.samples_consumed


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("no-ppg", "BH1790GLC at 0x5b.*nothing answered"),
        ("wrong-ppg-id", "BH1790GLC.*ID reads 0x0e"),
        ("no-imu", "LSM6DSL.*nothing answered"),
    ],
)
def test_a_missing_or_wrong_chip_is_named_and_the_link_feed_still_works(puppet, fault, words):
    wire_sensors(puppet, fault)
    client = puppet.client()
    with pytest.raises(SensorFault, match=words):
        client.start_sensors()
    client.start(1)


def test_a_wire_pulled_in_mid_run_keeps_the_earlier_readings(puppet):
    wire_sensors(puppet)
    client = puppet.client()
    client.start_sensors()
    client.poll(3)
    puppet.board.i2c.detach(0x5B)
    with pytest.raises(SensorFault, match="register 0x54"):
        client.poll(3)
    assert len(client.readings) == 1


def test_polling_a_stopped_core_ends_in_silence(puppet):
    wire_sensors(puppet)
    client = puppet.client()
    client.start_sensors()
    puppet.core.halt()
    with pytest.raises(LinkSilent):
        client.poll(60)
