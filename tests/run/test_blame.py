"""Firmware that goes wrong is named, with the place."""

import shutil
from pathlib import Path

import pytest
from intelhex import IntelHex

from ppgrig.images.elf import read_elf
from ppgrig.virtual import boards
from tests.command import ppgrig, write_toml
from tests.dummy import SOURCE, Flaw, dummy, steady

pytestmark = pytest.mark.usefixtures("workspace")


def write_hex(elf, name, offset=0):
    records = IntelHex()
    for segment in read_elf(elf).segments:
        records.puts(segment.address + offset, segment.data)
    records.write_hex_file(name)
    return name


@pytest.mark.parametrize("readback", ["serial", "rtt"])
def test_a_crash_gives_the_fault_the_line_and_the_log(readback):
    line = next(n for n, text in enumerate(SOURCE.read_text().splitlines(), 1) if "faulting line" in text)
    done = ppgrig("run", steady(), "--firmware", dummy(flaw=Flaw.CRASH), "--readback", readback, status=1)
    assert "Crashed in write_nowhere" in done.text
    assert f"dummy.c:{line}" in done.text
    assert "0x30000000" in done.text
    assert "last words" in done.text
    assert "\x1b" not in done.text
    assert [reading["t_s"] for reading in done.run["readings"]] == [1, 2, 3]


@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        (Flaw.HANG, "hung in wait_for_ever"),
        (Flaw.OVERFLOW, "stack overflow"),
        (Flaw.REBOOT, "asked for a reset"),
    ],
)
def test_other_failures_are_named_and_never_retried(flaw, words):
    fixture = write_toml(
        "patient", 'retries = 3\n[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n[serial]'
    )
    run = ppgrig("run", steady(), "--firmware", dummy(flaw=flaw), "--fixture", fixture, status=1).run
    assert words in run["problem"]["message"].lower()
    assert (run["outcome"], run["retries"]) == ("fail", [])


def test_the_run_after_a_crash_is_untouched_by_it():
    done = ppgrig("run", steady(), "--firmware", dummy(flaw=Flaw.CRASH), "--firmware", dummy(), status=1)
    assert [run["outcome"] for run in done.runs] == ["fail", "pass"]


def test_field_failure_1_a_frozen_counter_is_never_within_budget():
    image = dummy(flaw=Flaw.STOP_COUNTER)
    run = ppgrig("run", steady(), "--firmware", image, "--budget", "tdhr", status=3).run
    assert "cycle counter stood still" in run["problem"]["message"]
    assert run["resources"]["cycles_per_s"] is None


def test_cycles_are_right_across_a_wrap_of_the_counter():
    run = ppgrig("run", steady(), "--firmware", dummy(flaw=Flaw.NEAR_WRAP, turns=2000)).run
    # A turn of subs and bne takes 3 to 4 cycles, by Arm's timing table.
    assert 3 <= run["resources"]["cycles_per_s"] / (32 * 2000) <= 4.1
    assert run["resources"]["peak_sample_cycles"] < 4.1 * 2000


def test_a_hex_file_runs_with_the_symbols_of_the_elf_beside_it():
    shutil.copy(dummy(), "watch.elf")
    from_hex = ppgrig("run", steady(), "--firmware", write_hex(dummy(), "watch.hex")).run
    assert from_hex["resources"] == ppgrig("run", steady(), "--firmware", "watch.elf").run["resources"]


@pytest.mark.parametrize(
    ("offset", "cause"), [(0x0800_0000, "another chip"), (0xF_FF00, "too large"), (0x2_6000, "bootloader")]
)
def test_an_image_that_does_not_fit_is_refused(offset, cause):
    boards.discard()  # for blank flash
    assert cause in ppgrig("run", steady(), "--firmware", write_hex(dummy(), "a.hex", offset), status=2).text


def test_a_hex_file_with_the_link_and_no_elf_is_not_taken_for_a_hang():
    assert (
        "unstripped ELF" in ppgrig("run", steady(), "--firmware", write_hex(dummy(), "a.hex"), status=2).text
    )


def test_an_image_that_has_only_rtt_is_read_over_it():
    arguments = ("run", steady(), "--firmware", dummy(port="cortex-m4"))
    assert ppgrig(*arguments).run["readback"] == "rtt"
    assert "only RTT" in ppgrig(*arguments, "--readback", "serial", status=2).text


def test_a_hex_file_that_was_cut_short_is_refused():
    lines = Path(write_hex(dummy(), "a.hex")).read_text().splitlines()
    Path("a.hex").write_text("\n".join(lines[:-3]))
    assert "cut short" in ppgrig("run", steady(), "--firmware", "a.hex", status=2).text
