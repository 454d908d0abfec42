"""The meter, the painted stack and the fault record, read through pyOCD."""

import re

import pytest

from ppgrig.images.source_map import SourceMap
from ppgrig.images.target_state import STACK_GUARD_BYTES, Phase
from ppgrig.link.errors import LinkSilent
from tests.platform.puppet import SOURCE, Order, noise, ordering

DEMCR = 0xE000EDFC


def meter_after(puppet, samples):
    client = puppet.client()
    client.start(3)
    client.send(samples)
    return puppet.meter()


def crash(puppet, order, argument=0):
    client = puppet.client()
    client.start(3)
    with pytest.raises(LinkSilent):
        client.send(ordering(order, argument))
    return client


def test_a_known_loop_adds_its_cycles_to_the_total_and_to_the_right_peaks(puppet):
    short, long = (meter_after(puppet, ordering(Order.SPIN, turns)) for turns in (1_000, 11_000))
    added = long.total_cycles - short.total_cycles
    assert 30_000 <= added <= 40_000  # subs and a taken bne
    assert long.peak_sample_cycles - short.peak_sample_cycles == added
    assert long.peak_estimate_cycles == short.peak_estimate_cycles
    assert long.peak_cycles == long.peak_sample_cycles + long.peak_estimate_cycles
    assert (long.samples, long.readings, long.core_hz, long.missed_deadlines) == (64, 1, 64_000_000, 0)
    assert long.counter_moved
    assert long.phase == Phase.WAITING


def test_the_cycles_do_not_depend_on_how_the_samples_arrive(puppet):
    samples = noise(128)
    whole, client = meter_after(puppet, samples), puppet.client()
    client.start(3)
    for index in range(128):
        client.send(samples[index : index + 1])
    assert puppet.meter().total_cycles == whole.total_cycles


def test_sending_a_log_line_is_not_charged_to_the_algorithm(puppet):
    plain, logged = meter_after(puppet, noise(64)), meter_after(puppet, ordering(Order.LOG))
    assert 0 < logged.total_cycles - plain.total_cycles < 100


def test_the_total_outgrows_32_bits_across_a_wrap_of_the_counter(puppet):
    expected, client = meter_after(puppet, ordering(Order.SPIN, 100_000)).total_cycles, puppet.client()
    client.start(3)
    puppet.core.write32(0xE0001004, 2**32 - 200_000)
    puppet.core.write32(puppet.elf.symbol("ppg_meter").address + 32, 2**32 - 1)
    client.send(ordering(Order.SPIN, 100_000))
    assert puppet.meter().total_cycles == 2**32 - 1 + expected


def test_a_step_longer_than_a_sample_period_is_a_missed_deadline(puppet):
    assert meter_after(puppet, ordering(Order.SPIN, 400_000)).missed_deadlines == 0
    assert meter_after(puppet, ordering(Order.SPIN, 700_000)).missed_deadlines == 1


def test_a_counter_that_stops_in_mid_run_is_noticed_and_the_next_start_revives_it(puppet):
    client = puppet.client()
    client.start(3)
    client.send(noise(64))
    puppet.core.write32(DEMCR, 0)
    client.send(noise(1))
    assert not puppet.meter().counter_moved
    assert meter_after(puppet, noise(64)).counter_moved


def test_the_high_water_mark_follows_the_depth_of_recursion(puppet):
    def used_bytes(depth):
        stack = meter_after(puppet, ordering(Order.RECURSE, depth)).stack[STACK_GUARD_BYTES:]
        return len(puppet.read_memory(stack.start, len(stack)).lstrip(b"\xc5"))

    idle, shallow, deep = map(used_bytes, (0, 10, 110))
    assert idle < 400
    assert 100 * 64 <= deep - shallow <= 100 * 88  # 64 bytes of ballast, and saved registers


def test_a_stack_overflow_is_named_and_spoils_no_data(puppet):
    crash(puppet, Order.RECURSE, 1_000)
    assert puppet.fault().describe().startswith("stack overflow")
    assert (puppet.meter().samples, puppet.meter().phase) == (63, Phase.ALGORITHM)


def test_a_bad_write_is_decoded_down_to_its_line(puppet):
    crash(puppet, Order.WRITE_NOWHERE)
    fault = puppet.fault()
    line = next(n for n, text in enumerate(SOURCE.read_text().splitlines(), 1) if "the faulting line" in text)
    assert "bus error on a data access at 0x30000000" in fault.describe()
    assert SourceMap(puppet.elf).describe(fault.pc) == f"write_nowhere (puppet.c:{line})"
    assert not fault.is_stack_overflow


def test_a_failed_assertion_is_logged_before_the_fault(puppet):
    line = next(n for n, text in enumerate(SOURCE.read_text().splitlines(), 1) if "assert(" in text)
    log = " ".join(" ".join(crash(puppet, Order.ASSERT).log).split())
    assert re.fullmatch(rf"Assertion failed: argument == 1 at line {line} of: \S*puppet.c .*obey.*", log)
    assert "undefined instruction" in puppet.fault().describe()


def test_a_hang_leaves_no_fault_but_shows_in_the_phase(puppet):
    crash(puppet, Order.HANG)
    assert (puppet.fault(), puppet.meter().phase) == (None, Phase.ALGORITHM)


def test_an_idle_board_sleeps(puppet):
    puppet.client()
    before = puppet.board.activity()
    puppet.clock.sleep(10)
    assert puppet.board.activity().active_cycles - before.active_cycles < 10 * 2_000
