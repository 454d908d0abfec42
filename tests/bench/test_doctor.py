import os
from pathlib import Path

import pytest

from ppgrig.bench import usb
from ppgrig.bench.fixture import load_fixture, shipped_fixtures
from ppgrig.doctor import survey
from ppgrig.virtual import boards
from ppgrig.virtual.habits import Habits
from tests.bench.usb import UsbProbe, plug_in
from tests.command import ppgrig, write_toml


@pytest.fixture(autouse=True)
def bare_host(monkeypatch, tmp_path):
    plug_in(monkeypatch)
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    monkeypatch.setattr(usb, "_USB_DEVICES", tmp_path / "usb")
    monkeypatch.setattr(survey, "_DEV", tmp_path / "dev")


def test_the_virtual_bench_passes_part_by_part():
    lines = ppgrig("doctor").text.splitlines()
    assert [line.split()[1] for line in lines if "PASS" in line] == ["probe", "serial", "sensors", "BLE"]


def test_each_broken_part_is_named_and_the_rest_are_still_tried():
    parts = (
        '[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n[serial]\nurl = "absent-port"\n'
        '[sensors]\nbus = "virtual"\n[power_cycle]\noff = ["absent-switch"]\non = ["true"]'
    )
    text = ppgrig("doctor", "--fixture", write_toml("bench", parts), status=3).text
    assert "do not work: serial port, power cycle." in text


def put_on_usb(vendor, product):
    Path("usb/1-2").mkdir(parents=True)
    for name, value in {"idVendor": vendor, "idProduct": product, "busnum": "1", "devnum": "7"}.items():
        Path("usb/1-2", name).write_text(f"{value}\n")


def test_a_j_link_that_pyocd_cannot_see_is_told_from_none():
    put_on_usb("1366", "1051")
    assert "without SEGGER's library" in ppgrig("doctor").text
    assert "without SEGGER's library" in ppgrig("run", "rest", "--fixture", "nrf52840-dk", status=3).text


@pytest.mark.parametrize("target", ["nrf52832", "nrf52840"])
def test_the_chip_that_it_writes_down_is_the_one_that_it_read(monkeypatch, target):
    boards.board("plugged in", target)
    plug_in(monkeypatch, [UsbProbe("0001", "plugged in")])
    ppgrig("doctor", "--write", "mine.toml")
    boards.discard("plugged in")
    assert load_fixture("mine.toml").probe.target == target


def test_a_chip_that_cannot_be_read_is_neither_guessed_nor_unlocked(monkeypatch):
    board = boards.board_with("locked", None, Habits(locks_itself=True))
    plug_in(monkeypatch, [UsbProbe("0001", "locked")])
    assert "could not be read" in ppgrig("doctor", "--write", "mine.toml").text
    assert board.chip.locked
    assert "target" in ppgrig("run", "--fixture", "mine.toml", status=2).text


def test_a_fixture_that_names_another_chip_fails(monkeypatch):
    boards.board("smaller", "nrf52832")
    plug_in(monkeypatch, [UsbProbe("0001", "smaller")])
    assert "an nRF52832, not nrf52840" in ppgrig("doctor", "--fixture", "nrf52840-dk", status=3).text


def test_a_device_that_may_not_be_opened_gets_its_udev_rule(monkeypatch):
    put_on_usb("0d28", "0204")
    Path("dev/bus/usb/001").mkdir(parents=True)
    for node in ("dev/bus/usb/001/007", "dev/ttyACM0"):
        Path(node).touch()
    may = os.access
    monkeypatch.setattr(os, "access", lambda path, mode: "/dev/" not in str(path) and may(path, mode))
    text = ppgrig("doctor").text
    assert 'ATTR{idVendor}=="0d28", ATTR{idProduct}=="0204"' in text
    assert "ttyACM0. Join the group" in text


def test_it_writes_a_fixture_for_what_it_found_but_never_over_a_file(monkeypatch):
    assert "No probe or I2C bus" in ppgrig("doctor", "--write", "mine.toml", status=3).text
    plug_in(monkeypatch, [UsbProbe('68"35')], {"/dev/ttyACM0": '68"35'})
    ppgrig("doctor", "--write", "mine.toml")
    fixture = load_fixture("mine.toml")
    assert (fixture.probe.id, fixture.serial.usb_serial) == ('68"35', '68"35')
    assert "mine.toml" in ppgrig("doctor", "--write", "mine.toml", status=2).text


def test_every_shipped_fixture_loads_and_names_a_target_that_pyocd_knows():
    from pyocd.target import TARGET

    probes = [load_fixture(name).probe for name in shipped_fixtures()]
    assert {probe.target for probe in probes if probe} <= set(TARGET)
