import os
from pathlib import Path

import pytest

from ppgrig.bench.fixture import load_fixture, shipped_fixtures
from ppgrig.doctor import survey
from tests.bench.usb import UsbProbe, plug_in
from tests.command import ppgrig, write_toml


@pytest.fixture(autouse=True)
def bare_host(monkeypatch, tmp_path):
    plug_in(monkeypatch)
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    monkeypatch.setattr(survey, "_USB_DEVICES", tmp_path / "usb")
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


def test_a_device_that_may_not_be_opened_gets_its_udev_rule(monkeypatch):
    Path("usb/1-2").mkdir(parents=True)
    for name, value in {"idVendor": "0d28", "idProduct": "0204", "busnum": "1", "devnum": "7"}.items():
        Path("usb/1-2", name).write_text(f"{value}\n")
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
