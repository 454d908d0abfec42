from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.link import messages as m
from ppgrig.link.errors import MalformedMessage

# Written out from docs/link-protocol.md, with sequence number 0x0102.
WIRE = [
    (m.Greet(), "01 0201 01"),
    (m.Start(m.Feed.SENSORS, 1, 40, 2, 3), "02 0201 02 01 28 02 03"),
    (m.SampleBlock(64, b"\xaa\xbb"), "03 0201 40000000 aabb"),
    (m.Status(), "04 0201"),
    (m.Recall(3), "05 0201 03000000"),
    (m.Stop(), "06 0201"),
    (
        m.Hello(1, m.Feature.SENSORS, 2, 32, 64, 705, 255, bytes(range(8)), "hr"),
        "81 0201 01 01 02 2000 4000 c102 ff00 0001020304050607 6872",
    ),
    (m.Ack(m.AckStatus.OUT_OF_STEP, 256, 2), "82 0201 03 00010000 02000000"),
    (m.Boot(), "83 0201"),
    (m.Estimate(64, 72.0, 0.5, b"\x00\x48"), "84 0201 40000000 00009042 0000003f 0048"),
    (m.Log("é"), "85 0201 c3a9"),
    (m.SensorError(m.SensorCause.WRONG_ID, 0x5B, 0x10, 0x0E), "86 0201 04 5b 10 0e"),
]


@pytest.mark.parametrize(("message", "wire"), WIRE, ids=[type(message).__name__ for message, _ in WIRE])
def test_each_message_has_its_documented_bytes(message, wire):
    assert m.encode_message(0x0102, message) == bytes.fromhex(wire)
    assert m.decode_message(bytes.fromhex(wire)) == (0x0102, message)


@given(st.sampled_from([message.KIND for message, _ in WIRE]), st.binary(max_size=40))
def test_any_body_is_decoded_to_its_kind_or_refused_as_malformed(kind, rest):
    with suppress(MalformedMessage):
        assert kind == m.decode_message(bytes([kind]) + rest)[1].KIND


def test_later_releases_may_add_kinds_and_fields():
    assert m.decode_message(bytes.fromhex("90 0100 ff")) == (1, None)
    assert m.decode_message(bytes.fromhex("82 0100 00 01000000 00000000 ff")) == (
        1,
        m.Ack(m.AckStatus.OK, 1, 0),
    )


def test_another_version_is_named_whatever_its_hello_looks_like():
    with pytest.raises(MalformedMessage, match="speaks link protocol 2"):
        m.decode_message(bytes.fromhex("81 0100 02"))


def test_a_message_refuses_a_value_that_does_not_fit():
    with pytest.raises(MalformedMessage, match="Start"):
        m.Start(m.Feed.LINK, 1, age_years=256)
