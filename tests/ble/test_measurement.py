import itertools
from contextlib import suppress

import pytest
from bumble.profiles.heart_rate_service import HeartRateService
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.ble.measurement import MalformedMeasurement, Measurement
from ppgrig.recordings.readers.nrf_connect import read_notifications

RR_LISTS = [None, (), (0.75,), (0.5, 0.625), tuple(ticks / 1024 for ticks in range(800, 809))]


@pytest.mark.parametrize(
    ("rate", "contact", "energy", "rr"),
    list(itertools.product([0, 72, 255, 300], [None, False, True], [None, 0, 65535], RR_LISTS)),
)
def test_field_failure_19_every_flag_combination_agrees_with_bumble(rate, contact, energy, rr):
    payload = bytes(HeartRateService.HeartRateMeasurement(rate, contact, energy, rr))
    assert Measurement.decode(payload) == Measurement(rate, contact, energy, rr)


def test_rr_intervals_are_in_1024ths_of_a_second():
    assert Measurement.decode(bytes.fromhex("16485403")) == Measurement(72, True, None, (852 / 1024,))


def test_contact_bit_means_nothing_unless_supported():
    assert Measurement.decode(b"\x02\x48").contact is None


@pytest.mark.parametrize(("payload", "bpm"), [("0000", None), ("0496", None), ("0696", 150), ("0048", 72)])
def test_field_failure_20_zero_and_lost_contact_are_no_reading(payload, bpm):
    assert Measurement.decode(bytes.fromhex(payload)).valid_bpm == bpm


@pytest.mark.parametrize("payload", ["", "00", "0148", "084801", "104801"])
def test_short_packets_are_malformed(payload):
    with pytest.raises(MalformedMeasurement):
        Measurement.decode(bytes.fromhex(payload))


@given(st.binary(max_size=24))
def test_any_bytes_decode_as_bumble_does_or_are_malformed(payload):
    with suppress(MalformedMeasurement):
        ours = Measurement.decode(payload)
        theirs = HeartRateService.HeartRateMeasurement.from_bytes(payload)
        assert (ours.rate_bpm, ours.rr_intervals_s) == (theirs.heart_rate, theirs.rr_intervals)


def test_agrees_with_the_rates_printed_in_a_real_strap_log(data_folder):
    notifications = list(read_notifications(data_folder / "e4-with-hr-strap" / "HRband.txt"))
    assert len(notifications) == 3787
    assert [Measurement.decode(each.payload).rate_bpm for each in notifications] == [
        each.printed_bpm for each in notifications
    ]
