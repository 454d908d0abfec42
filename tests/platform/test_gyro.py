"""An algorithm gets the gyroscope by each feed if it asks for it, and only then."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.virtual.sensors import VirtualSensors
from ppgrig.feeds.live import live_samples
from ppgrig.images.build import build_image
from ppgrig.images.recipe import own_recipe
from ppgrig.link.framing import FrameDecoder
from ppgrig.link.messages import GyroSampleBlock, SampleBlock
from ppgrig.samples import Samples
from tests.command import ppgrig
from tests.platform.puppet import expected_bpm, noise
from tests.platform.target import Filtered, flashed

TURNING_DPS = (30.0, -450.0, 120.0)


@pytest.fixture(scope="module")
def flashed_asker(tmp_path_factory):
    recipe = own_recipe([Path(__file__).with_name("gyro_means.c")], axis=1)
    with flashed(build_image(recipe, tmp_path_factory.mktemp("gyro") / "image.elf").image.path) as target:
        yield target


@pytest.fixture
def asker(flashed_asker):
    flashed_asker.reset()
    return flashed_asker


def with_gyro(samples):
    turning = np.random.default_rng(1).integers(-4000, 4000, (3, len(samples)), dtype=np.int16)
    return replace(samples, gyro_decidps=turning)


def play(client, samples):
    client.start(len(samples.ppg_counts))
    return [reading.bpm for reading in client.send(samples)]


def turning_sensors(target):
    sensors = VirtualSensors(target.board.i2c, target.clock, SensorsTable(bus="virtual"))
    sensors.imu.gyro_dps = TURNING_DPS
    return sensors


@pytest.mark.parametrize("channels", [1, 3])
def test_the_link_carries_the_gyroscope_in_step_with_the_samples(asker, channels):
    samples = with_gyro(noise(96, channels))
    assert play(asker.client(), samples) == list(5000 + samples.gyro_decidps[1].reshape(3, 32).mean(axis=1))


def test_the_gyroscope_s_cycles_are_charged_and_a_signal_without_one_makes_no_call(asker):
    client = asker.client()
    assert play(client, noise(32)) == [5000]
    without = asker.meter()
    play(client, with_gyro(noise(32)))
    assert asker.meter().total_cycles - without.total_cycles == pytest.approx(32 * 3000, rel=0.02)
    assert asker.meter().peak_cycles > 3000 > without.peak_cycles


def test_firmware_that_does_not_ask_is_sent_plain_blocks(puppet):
    decoder, kinds = FrameDecoder(), set()

    def overhear(data):
        kinds.update(body[0] for body in decoder.feed(data))
        return data

    samples = with_gyro(noise(128))
    assert play(puppet.client(Filtered(puppet, to_board=overhear)), samples) == expected_bpm(samples)
    assert kinds & {SampleBlock.KIND, GyroSampleBlock.KIND} == {SampleBlock.KIND}


def test_firmware_that_asks_reads_the_chip_s_gyroscope_and_turns_it_off_again(asker):
    sensors, client = turning_sensors(asker), asker.client()
    client.start_sensors()
    assert [reading.bpm for reading in client.poll(2)] == pytest.approx([5000 - 4500], abs=2)
    assert sensors.imu.gyro_rate_hz == 52
    client.stop()
    assert sensors.imu.gyro_rate_hz == 0


def test_firmware_that_does_not_ask_leaves_the_gyroscope_off(puppet):
    sensors, client = turning_sensors(puppet), puppet.client()
    client.start_sensors()
    assert client.poll(3)
    assert (sensors.imu.accel_rate_hz, sensors.imu.gyro_rate_hz) == (104, 0)


@pytest.mark.parametrize("asked", [True, False])
def test_the_live_feed_reads_the_gyroscope_if_asked(asker, asked):
    sensors = turning_sensors(asker)
    blocks = live_samples(sensors.host_bus, asker.clock, SensorsTable(bus="virtual"), 32, 1.0, asked)
    gyro_decidps = Samples.joined(list(blocks)).gyro_decidps
    if asked:
        assert gyro_decidps[:, -1] / 10 == pytest.approx(TURNING_DPS, abs=0.5)
    else:
        assert gyro_decidps is None


@pytest.mark.usefixtures("workspace")
def test_a_run_says_when_the_signal_has_no_gyroscope_to_give(asker):
    notes = ppgrig("run", "rest-normal", "--firmware", asker.elf.path, status=1).run["notes"]
    assert "The algorithm asks for the gyroscope, but this signal has none." in notes
