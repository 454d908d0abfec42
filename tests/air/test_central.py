"""The parts of the central that the stacks in the other tests do not reach."""

import random
import struct

from hypothesis import given
from hypothesis import strategies as st

from ppgrig.virtual.air.central import hopping
from ppgrig.virtual.air.central.control import Control
from ppgrig.virtual.air.central.link import LLID_CONTROL, Link, Parameters
from ppgrig.virtual.air.central.procedures import Procedures
from ppgrig.virtual.timeline import TICKS_PER_S


def connected():
    ended = []
    link = Link(Parameters(40, 0, 400), ended.append)
    procedures = Procedures(link, lambda *_: None)
    return Control(link, procedures, lambda _: None, seed=0), procedures, ended


def test_channels_follow_the_specifications_samples():
    assert [hopping.by_algorithm_2(0x8E89_BED6, event) for event in (1, 2, 3, 0x1_0001)] == [20, 6, 21, 20]
    assert [hopping.by_algorithm_1(16, event) for event in range(4)] == [16, 32, 11, 27]


def test_access_addresses_have_no_long_runs():
    source = random.Random(0)
    assert not any("0" * 7 in f"{hopping.new_access_address(source):032b}" for _ in range(200))


def test_an_unknown_request_is_answered_as_such():
    _, procedures, _ = connected()
    procedures.receive(LLID_CONTROL, bytes.fromhex("1d 05"))
    assert procedures.next_pdu().payload == bytes.fromhex("07 1d")


def test_parameters_that_would_time_out_between_events_are_rejected():
    _, procedures, _ = connected()
    procedures.receive(LLID_CONTROL, struct.pack("<B4H15x", 0x0F, 800, 800, 4, 400))
    assert procedures.next_pdu().payload == bytes.fromhex("11 0f 1e")


def test_a_request_that_is_not_answered_in_40_s_ends_the_link():
    control, procedures, ended = connected()
    procedures.start(control.update_lengths())
    procedures.next_pdu()
    procedures.event_begins(39 * TICKS_PER_S)
    assert ended == []
    procedures.event_begins(41 * TICKS_PER_S)
    assert ended == [0x22]


@given(st.lists(st.tuples(st.integers(0, 0x20), st.binary(max_size=26)), max_size=12))
def test_any_control_packets_get_only_well_formed_answers(packets):
    control, procedures, _ = connected()
    procedures.start(control.update_phy(3, 3))
    for opcode, fields in packets:
        procedures.receive(LLID_CONTROL, bytes([opcode]) + fields)
        answer = procedures.next_pdu()
        assert answer is None or (answer.llid == LLID_CONTROL and 1 <= len(answer.payload) <= 27)
