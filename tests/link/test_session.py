"""The client against the real firmware on the virtual board."""

import random
import struct
from itertools import pairwise

import pytest
from bumble.profiles.heart_rate_service import HeartRateService

from ppgrig.errors import InputError
from ppgrig.link import messages
from ppgrig.link.client import LinkClient
from ppgrig.link.errors import LinkError, LinkRebooted, LinkSilent, ProtocolError
from ppgrig.link.framing import FrameDecoder, encode_frame
from ppgrig.samples import Wearer
from tests.platform.puppet import Order, build_puppet, expected_bpm, noise, ordering
from tests.platform.target import Filtered, Rtt, without


def spoiler(seed, share):
    """Drops, corrupts and repeats single bytes, and sometimes repeats or replays whole writes."""
    chance, earlier = random.Random(seed), []

    def spoil(data):
        spoilt = bytearray()
        for byte in data:
            is_hit = chance.random() < share
            spoilt += (
                chance.choice([b"", bytes([byte ^ 0x10]), bytes([byte] * 2)]) if is_hit else bytes([byte])
            )
        earlier.append(data)
        return bytes(spoilt) + (chance.choice(earlier[-3:]) if chance.random() < 0.2 else b"")

    return spoil


def bpm(readings):
    return [reading.bpm for reading in readings]


def test_the_handshake_describes_the_image(puppet):
    hello = puppet.client().hello
    assert (hello.name, hello.rate_hz, hello.samples_per_reading, hello.ppg_channels) == ("puppet", 32, 64, 3)
    assert hello.build_hash.hex() == build_puppet().image.build_hash


@pytest.mark.parametrize("channels", [1, 2, 3])
def test_every_sample_and_the_wearer_reach_the_algorithm_however_they_are_cut(puppet, channels):
    samples, client = noise(400, channels), puppet.client()
    client.start(channels, Wearer(41, "male", "athlete"))
    readings = [r for a, b in pairwise([0, 0, 1, 63, 64, 300, 400]) for r in client.send(samples[a:b])]
    assert bpm(readings) == expected_bpm(samples, setup=(41, 2, 3))
    assert [(r.t_s, r.confidence) for r in readings] == [(t_s, 0.5) for t_s in (2, 4, 6, 8, 10, 12)]
    assert (client.samples_consumed, client.retries, client.bad_frames) == (400, 0, 0)


def test_a_new_start_forgets_the_last_run(puppet):
    client = puppet.client()
    for samples in (noise(100, seed=1), noise(128, seed=2)):
        client.start(3)
        client.send(samples)
        assert bpm(client.readings) == expected_bpm(samples)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("transport", [lambda target: target, Rtt], ids=["uart", "rtt"])
def test_a_bad_line_never_changes_the_readings(puppet, transport, seed):
    samples = noise(640, seed=seed)
    client = puppet.client(Filtered(transport(puppet), spoiler(seed, 0.001), spoiler(seed, 0.01)))
    client.start(3)
    assert bpm(client.send(samples)) == expected_bpm(samples)
    assert client.retries > 0
    assert client.bad_frames > 0
    assert puppet.meter().samples == 640


def test_rtt_gives_what_the_uart_gives_after_a_long_idle(puppet):
    samples, client = noise(256), puppet.client()
    client.start(3)
    over_uart, cycles = client.send(samples), puppet.meter().total_cycles
    puppet.clock.sleep(30)
    client = puppet.client(Rtt(puppet))
    client.start(3)
    assert (client.send(samples), puppet.meter().total_cycles, client.retries) == (over_uart, cycles, 0)


def test_a_reading_that_can_never_be_fetched_is_an_error_and_not_a_gap(puppet):
    client = puppet.client(Filtered(puppet, to_host=without(messages.Estimate)))
    client.start(3)
    with pytest.raises(LinkError, match="Reading 1 was lost"):
        client.send(noise(64))


def test_an_algorithm_slower_than_the_resend_time_still_gets_each_sample_once(puppet):
    samples, client = ordering(Order.SPIN, 12_000_000), puppet.client()
    client.start(3)
    assert bpm(client.send(samples)) == expected_bpm(samples)
    assert len(client.send(noise(64))) == 1
    assert client.retries > 0
    assert client.delays_s[0] > 12_000_000 * 3 / 64e6


def test_silence_ends_at_the_deadline_and_keeps_the_earlier_readings(puppet):
    client = puppet.client()
    client.start(3)
    began_s = puppet.clock.monotonic()
    with pytest.raises(LinkSilent, match=r"within 7\.0 s"):
        client.send(ordering(Order.HANG, count=150))
    assert len(client.readings) == 2
    assert 7 <= puppet.clock.monotonic() - began_s < 7.5


@pytest.mark.parametrize("lost", [(), (messages.Boot,)], ids=["announced", "announcement lost"])
def test_a_reboot_is_noticed(puppet, lost):
    client = puppet.client(Filtered(puppet, to_host=without(*lost)))
    client.start(3)
    with pytest.raises(LinkRebooted):
        client.send(ordering(Order.REBOOT))


def test_the_last_log_lines_are_kept_once_each(puppet):
    client = puppet.client(Filtered(puppet, to_host=without(times=2)))
    client.start(3)
    client.send(ordering(Order.LOG))
    assert client.log == ["a line from the puppet"]


def reading_of(puppet, value):
    client = puppet.client()
    client.start(3)
    client.send(ordering(Order.GIVE_BITS, int.from_bytes(struct.pack("<f", value), "little")))
    return client


@pytest.mark.parametrize("value", [float("nan"), float("inf"), float("-inf"), -72.0])
def test_an_impossible_rate_is_no_reading(puppet, value):
    client = reading_of(puppet, value)
    assert (client.readings[0].bpm, client.readings[0].confidence) == (None, None)
    assert client.heart_rate_measurements == [b"\0\0"]
    assert client.non_finite_readings == 1


@pytest.mark.parametrize(
    ("value", "rounded"), [(72.4, 72), (72.6, 73), (255.4, 255), (255.6, 256), (-0.0, 0)]
)
def test_bumble_decodes_the_firmwares_heart_rate_measurement(puppet, value, rounded):
    [measurement] = reading_of(puppet, value).heart_rate_measurements
    assert HeartRateService.HeartRateMeasurement.from_bytes(measurement).heart_rate == rounded


@pytest.mark.parametrize(
    ("request_hex", "status"),
    [
        ("02 0102 01 04 000000", "MALFORMED"),
        ("02 0102 01", "MALFORMED"),
        ("03 0102 00000000 aabb", "MALFORMED"),
        ("03 0102 05000000", "OUT_OF_STEP"),
        ("05 0102 01000000", "FORGOTTEN"),
        ("7f 0102", "MALFORMED"),
    ],
)
def test_the_firmware_refuses_a_wrong_request(puppet, request_hex, status):
    puppet.client().start(1)
    puppet.write(encode_frame(bytes.fromhex(request_hex)) + bytes(255))
    puppet.clock.sleep(0.02)
    [answer] = FrameDecoder().feed(puppet.read(0))
    assert messages.decode_message(answer) == (0x0201, messages.Ack(messages.AckStatus[status], 0, 0))


def test_samples_before_a_start_are_refused(puppet):
    with pytest.raises(ProtocolError, match="OUT_OF_STEP"):
        puppet.client().send(noise(1))


def test_too_many_channels_are_refused(puppet):
    with pytest.raises(InputError, match="1 to 3 PPG channels"):
        puppet.client().start(4)


def test_damaged_answers_to_the_handshake_point_at_the_baud_rate(puppet):
    line = Filtered(puppet, to_host=lambda data: data.replace(b"p", b"q"))
    with pytest.raises(LinkSilent, match=r"handshake.*baud rate"):
        LinkClient(line, puppet.clock).handshake()
