"""ppgrig doctor --self-test"""

import io
import json
from pathlib import Path

import pytest

from ppgrig.virtual import boards
from tests.bench.usb import UsbProbe, plug_in
from tests.command import ppgrig, write_toml

REPORT = Path("ppgrig-self-test.json")
PROBE = '[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n'
METER = '[power]\nmeter = "ina226"\nbus = "virtual"\nshunt_ohm = 10\nmax_current_ma = 8\n'
SWITCH = "[power_cycle]\noff = ['true']\non = ['true']\noff_s = 0\nboot_s = 0\n"


def self_test(fixture, *more, status=0):
    text = ppgrig("doctor", "--self-test", "--yes", "--fixture", fixture, *more, status=status).text
    report = json.loads(REPORT.read_text())
    return text, report, {step["step"]: step for step in report["steps"]}


@pytest.mark.parametrize("answer", ["", "\n", "no\n"])
def test_nothing_is_touched_without_a_yes(answer, monkeypatch):
    probe = UsbProbe("0001")
    plug_in(monkeypatch, [probe])
    monkeypatch.setattr(probe, "open", pytest.fail)
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    fixture = write_toml("dk", '[probe]\ntarget = "nrf52840"\nunlock = true')
    text = ppgrig("doctor", "--self-test", "--fixture", fixture, status=2).text
    assert "erased whole" in text
    assert "Nothing was flashed" in text
    assert not REPORT.exists()


def test_every_part_is_tried_and_timed_and_the_virtual_board_meets_its_own_model(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    fixture = write_toml("all", f"{PROBE}[serial]\n[sensors]\n{METER}{SWITCH}")
    assert "passed its self-test" in ppgrig("doctor", "--self-test", "--fixture", fixture).text
    text, report, steps = self_test(fixture)
    assert ", ".join(steps) == (
        "meter, probe, flashing, serial link, RTT link, cycle counter, routines, reset, power cycle, "
        "current, sensors"
    )
    assert steps["flashing"]["seconds"] > 2 * 0.085, "a chip that held the image was not flashed"
    assert "64.00 MHz" in steps["cycle counter"]["detail"]
    assert [each["measured_cycles"] for each in report["routines"]] == [
        each["modelled_cycles"] for each in report["routines"]
    ]
    # Three instructions of one cycle and a taken branch of two, a thousand times.
    assert report["routines"][0]["measured_cycles"] == pytest.approx(5000, abs=2)
    assert (report["source"], "modelled too" in text) == ("modelled", True)


def test_the_harsh_bench_passes_and_shows_its_slow_probe_and_wait_states():
    _, report, steps = self_test("virtual-harsh")
    assert "jlink.device" in steps["probe"]["detail"]
    assert [each["measured_cycles"] for each in report["routines"]] == [
        each["modelled_cycles_with_wait_states"] for each in report["routines"]
    ]


def test_a_broken_part_stops_only_what_needs_it():
    _, _, steps = self_test(
        write_toml("bad", f"{PROBE}[serial]\n[virtual]\nlongest_write_bytes = 8"), status=3
    )
    assert [name for name, step in steps.items() if step["outcome"] != "pass"] == ["serial link"]
    _, _, steps = self_test(write_toml("bad", f"{PROBE}[sensors]\n[virtual]\nlocks_itself = true"), status=3)
    assert [step["outcome"] for step in steps.values()] == ["fail", *["skip"] * 5, "pass"]


@pytest.mark.parametrize(
    ("tables", "failing"),
    [
        ('id = "E6AB"\n[serial]\nusb_serial = "QQRS"', "serial link"),
        ('[serial]\nurl = "{folder}/my desk/port"', "serial link"),
        ('id = "683599999"', "probe"),
        ("[power_cycle]\noff = ['ls', '{folder}/ada', 'QQRS']\non = ['true']", "power cycle"),
    ],
)
def test_the_file_has_no_serial_numbers_or_paths_also_when_errors_name_them(
    tables, failing, monkeypatch, workspace
):
    plug_in(monkeypatch, [UsbProbe("E6AB")], {"/dev/ttyACM7": "FTXYZ"})
    boards.board().clock.monotonic()
    fixture = write_toml("adas-desk", '[probe]\ntarget = "nrf52840"\n' + tables.format(folder=workspace))
    text, _, steps = self_test(fixture, status=3)
    assert steps[failing]["outcome"] == "fail"
    private = ("E6AB", "QQRS", "FTXYZ", "683599999", "ttyACM", "desk", "ada'", workspace.name, "/")
    assert any(word in text.partition("FAIL")[2] for word in private[:4])
    assert [word for word in private if word in REPORT.read_text()] == []


def test_the_shipped_image_drives_an_nrf52832s_uart_too():
    _, _, steps = self_test("virtual-nrf52832")
    assert {step["outcome"] for step in steps.values()} == {"pass"}
    assert "serial link" in steps


def test_a_port_that_the_image_cannot_drive_is_not_taken_for_a_broken_one():
    ppgrig("firmware", "build", "tdhr", "--port", "cortex-m4", "--out", "built")
    _, _, steps = self_test("virtual", "--firmware", "built/tdhr-cortex-m4.elf")
    assert [name for name, step in steps.items() if step["outcome"] != "pass"] == ["serial link"]
    assert "--firmware" in steps["serial link"]["detail"]


def test_the_shipped_image_is_never_put_on_another_makers_chip():
    assert "--firmware" in ppgrig("doctor", "--self-test", "--fixture", "cy8cproto-063-ble", status=2).text
