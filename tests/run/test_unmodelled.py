"""What the virtual board lacks is listed and never held against the firmware. Nor does it excuse a bug."""

import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.command import ppgrig, started, wait_until, write_toml
from tests.dummy import steady
from tests.run.test_sensor_wiring import (
    assert_read_the_tilted_pulse,
    data_ready_firmware,
    tilted_pulse,
    wired,
)
from tests.virtual.bench import build_elf

pytestmark = [pytest.mark.usefixtures("workspace"), pytest.mark.needs("arm-none-eabi-gcc")]

START_PDM = "REG(0x4001D500) = 1; REG(0x4001D000) = 1;"
READ_BATTERY = """static int16_t count; SAADC(0x510) = 1; SAADC(0x62C) = (uint32_t)&count; SAADC(0x630) = 1;
    SAADC(0x500) = 1; SAADC(0x000) = 1; SAADC(0x004) = 1; WAIT_FOR(SAADC(0x104));"""
ASK_QSPI_FLASH = """REG(0x40029524) = 19; REG(0x40029500) = 1; REG(0x40029000) = 1; WAIT_FOR(REG(0x40029100));
    REG(0x40029634) = 0x349F; WAIT_FOR(REG(0x40029100));"""
WAIT_FOR_BUTTON = "P0(0x72C) = 0xC; while (P0(0x510) >> 11 & 1) {}"
CRASH, HANG, RESET = "REG(0x30000000) = 1;", "for (;;) {}", "AIRCR = 0x05FA0004; for (;;) {}"


def watch(at_start="", later=""):
    write_toml("watch", "[text]\nsilence_s = 4")
    return build_elf(f"""#include "wrist.h"
        int main(void) {{
            {at_start}
            for (int second = 1;; second++) {{
                sleep_ms(1000);
                print("HR: 72\\n", 0, 0);
                if (second == 3) {{ {later} }}
            }}
        }}""")


def play(image, *options, status):
    return ppgrig("run", steady(duration_s=20, coverage=0.5), "--firmware", image, *options, status=status)


@pytest.mark.parametrize(
    "statements",
    [
        "REG(0x4001D504) = 0x08000000; REG(0x40012510) = 3;",  # PDM's clock, QDEC's period
        "REG(0x4000053C) = REG(0x40000524) + REG(0x40000E00);",  # what Nordic's stacks set, and no manual has
        "REG(0x40029010) = 1; REG(0x40025004) = 1;",  # stopping QSPI and I2S
        READ_BATTERY,
        ASK_QSPI_FLASH,
        "for (int address = 8; address < 120; address++) set_register(address, 0x0F, 0);",
    ],
    ids=["settings", "undocumented", "stopping", "battery", "qspi", "scan"],
)
def test_what_changes_nothing_is_not_remarked_on(statements):
    assert "does not model" not in play(watch(statements), status=0).text


def test_what_was_used_and_not_missed_is_one_warning():
    insist = "for (int tries = 0; tries < 3; tries++) set_register(0x36, 0, 0);"
    run = play(watch(START_PDM, f"REG(0x40012000) = 1; {insist}"), status=0).run
    (note,) = [note for note in run["notes"] if "does not model" in note]
    assert all(words in note for words in ("PDM.TASKS_START at PC 0x", "QDEC.TASKS_START", "address 0x36"))
    assert len(run["not_modelled"]) == 3
    assert all(gap in note for gap in run["not_modelled"])


@pytest.mark.parametrize(
    ("at_start", "later", "words"),
    [
        (f"{START_PDM} WAIT_FOR(REG(0x4001D100));", "", "It waited for PDM.EVENTS_STARTED"),
        ("", "REG(0x40025000) = 1; WAIT_FOR(REG(0x40025104));", "It waited for I2S.EVENTS_RXPTRUPD"),
        ("", "REG(0x40029000) = 1; WAIT_FOR(REG(0x40029100));", "QSPI that is started while disabled"),
        (ASK_QSPI_FLASH, f"if (REG(0x40029638) != 0x1728C2) {{ {HANG} }}", "a flash chip on QSPI"),
        (WAIT_FOR_BUTTON, "", "a signal on P0.11 (set pins_v"),
        ("", "report(REG(0x12000000));", "QSPI memory"),
        ("", f'{START_PDM} for (;;) ASM("wfi");', "PDM.TASKS_START"),
        (START_PDM, RESET, "PDM.TASKS_START"),
        ("while (!(CLOCK(0x438) & 1)) {}", "", "a USB cable"),
        (f"REG(0x5002A500) = 1; if (!REG(0x5002B928)) {{ {RESET} }}", "", "the CryptoCell"),
        (f"if (set_register(0x57, 9, 0x40)) {{ {HANG} }}", "", "an I2C chip with address 0x57"),
        ('while (set_register(0x57, 9, 0)) { print("absent\\n", 0, 0); sleep_ms(500); }', "", "0x57"),
    ],
    ids=[
        *("polls", "polls later", "qspi off", "no flash", "button", "xip"),
        *("sleeps", "resets", "usb", "keys", "other sensor", "retries"),
    ],
)
def test_waiting_hanging_or_resetting_after_it_is_a_bench_fault(at_start, later, words):
    run = play(watch(at_start, later), status=3).run
    assert (run["outcome"], run["problem"]["cause"]) == ("error", "bench")
    assert words in run["problem"]["message"]


@pytest.mark.parametrize(
    ("at_start", "later", "words"),
    [
        ("REG(0x4001D504) = 0x08000000;", HANG, "Hung in main"),
        (READ_BATTERY, RESET, "asked for a reset"),
        (READ_BATTERY + CRASH, "", "Crashed in main"),
        ("REG(0x5002A500) = 1; report(REG(0x5002B928));" + CRASH, "", "Crashed in main"),
    ],
    ids=["setting", "battery", "crash at start", "cryptocell"],
)
def test_a_bug_beside_something_harmless_is_still_the_firmwares(at_start, later, words):
    assert words in play(watch(at_start, later), status=1).run["problem"]["message"]


def test_a_fixture_gives_the_button_and_the_battery_that_firmware_waits_for():
    # Half of 3.6 V, in the 10 bits that the converter starts with.
    image = watch(WAIT_FOR_BUTTON + READ_BATTERY + f"SYNC(); if (count != 512) {CRASH}")
    play(image, "--fixture", wired('[virtual]\npins_v = { "P0.11" = 0, "P0.02" = 1.8 }'), status=0)
    assert "a signal on P0.11" in play(image, "--fixture", wired(""), status=3).text


@pytest.mark.parametrize(
    ("pins", "words"),
    [
        ('"P1.02" = 1', "has no pin P1.02"),
        ('"P0.11" = 1', "The LSM6DSL drives P0.11"),
        ('"P0.02" = 4.2', "pins_v"),
        ("battery = 1", "must be a pin"),
    ],
)
def test_a_pin_that_cannot_be_held_is_refused(pins, words):
    fixture = wired(f"int1_pin = 11\n[virtual]\npins_v = {{ {pins} }}", "nrf52832")
    assert words in ppgrig("run", steady(), "--fixture", fixture, status=2).text


def test_one_images_gaps_do_not_excuse_the_next():
    watch(START_PDM).rename("first.elf")
    done = play("first.elf", "--firmware", watch(later=HANG), "--jobs", 1, status=1)
    assert [run["outcome"] for run in done.runs] == ["pass", "fail"]


@contextmanager
def served(*options):
    with started("serve", "served.toml", "--serial", "socket", *options) as server:
        wait_until(lambda: Path("served.toml").exists() and Path("served.toml").read_text())
        Path("served.toml").write_text("retries = 0\n" + Path("served.toml").read_text())
        yield server


def test_a_served_board_names_what_it_lacks_and_goes_on():
    with served() as server:
        for statement, words in (
            ("report(REG(0x12000000));", "QSPI memory"),
            (START_PDM + HANG, "PDM.TASKS"),
        ):
            assert words in play(watch(statement), "--fixture", "served.toml", status=3).text
        ppgrig("run", steady(), "--fixture", "served.toml")
        server.send_signal(signal.SIGINT)
        assert server.wait(30) == 0
        told = server.stdout.read()
    assert "Not modelled: QSPI memory at PC" in told
    assert "Not modelled: PDM.TASKS_START at PC" in told


def test_a_served_board_plays_a_scenario_into_its_sensors():
    with served("--scenario", tilted_pulse(), "--fixture", wired("int1_pin = 11", "nrf52832")):
        done = ppgrig(
            "run", steady(duration_s=9), "--firmware", data_ready_firmware(), "--fixture", "served.toml"
        )
    assert_read_the_tilted_pulse(done.run)


@pytest.mark.parametrize(
    ("options", "words"),
    [(("--scenario", "quick"), "plays one"), (("--fixture", "nrf52840-dk"), "is not a virtual board")],
)
def test_what_cannot_be_served_is_refused(options, words):
    assert words in ppgrig("serve", "served.toml", *options, status=2).text
    assert not Path("served.toml").exists()
