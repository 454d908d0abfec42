"""What this host can see. Nothing is opened for longer than it takes to name it."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import libusb_package

from ppgrig.bench.probe_search import connected_probes, describe_probe, hidden_j_link
from ppgrig.bench.serial_port import PERMISSION_HELP, find_port
from ppgrig.bench.usb import usb_devices
from ppgrig.ble.radio import open_radio
from ppgrig.ble.scan import CALL_TIMEOUT_S
from ppgrig.doctor.chip_name import read_target
from ppgrig.errors import BenchFault
from ppgrig.link.host_ports import describe_ports

_DEV = Path("/dev")
_SCAN_S = 3.0
NO_TARGET = """# The chip could not be read: it is locked, unpowered or not an nRF52.
# Name it as 'pyocd list --targets' does:
# target = \"\""""
_FT232H = ("0403", "6014")
_USB_MAKERS = {
    "0d28": "DAPLink probe",
    "1366": "J-Link",
    "0483": "ST-Link",
    "04b4": "KitProg",
    "1fc9": "MCU-Link",
    "2e8a": "Raspberry Pi probe",
    "0403": "FTDI adapter",
    "16d0": "Joulescope",
}


@dataclass
class Survey:
    sections: dict[str, list[str]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


def survey_host() -> Survey:
    survey = Survey(problems=[*_libusb_problems(), *_permission_problems()])
    listers: dict[str, Callable[[], list[str]]] = {
        "Debug probes": _probes,
        "Serial ports": describe_ports,
        "I2C buses": _i2c_buses,
        "Bluetooth": _radio,
    }
    for title, lister in listers.items():
        try:
            survey.sections[title] = lister() or ["none"]
        except BenchFault as fault:
            survey.sections[title] = [str(fault)]
    return survey


def draft_fixture() -> str:
    """A fixture for the first probe and the parts that go with it."""
    probes, buses = connected_probes(), _i2c_buses()
    if not probes and not buses:
        advice = hidden_j_link(probes) or "Plug one in; 'virtual' needs no file."
        raise BenchFault(f"No probe or I2C bus was found to write a fixture for. {advice}")
    lines = ["version = 1"]
    if probes:
        probe, target = probes[0], read_target(probes[0])
        lines += ["", "[probe]", f"id = {json.dumps(probe.unique_id)}"]
        lines += [f"# Also connected: {json.dumps(describe_probe(other))}" for other in probes[1:]]
        lines += [f"target = {json.dumps(target)}" if target else NO_TARGET]
        lines += ["core = 1"] if (target or "").startswith("cy8c6") else _port_lines(probe.unique_id)
    if buses:
        bus = "ft232h" if buses[-1].startswith("FT232H") else buses[0]
        lines += [
            "",
            f"# For 'ppgrig sensors check'. Buses found: {', '.join(buses)}",
            "[sensors]",
            f'bus = "{bus}"',
        ]
    return "\n".join(lines) + "\n"


def _probes() -> list[str]:
    probes = connected_probes()
    return [*map(describe_probe, probes), *filter(None, [hidden_j_link(probes)])]


def _port_lines(probe_id: str) -> list[str]:
    try:
        find_port(probe_id)
    except BenchFault:
        return [
            "",
            "# The probe has no serial port, so the link runs over RTT. For another, add [serial] with url.",
        ]
    return ["", "[serial]", f"usb_serial = {json.dumps(probe_id)}"]


def _i2c_buses() -> list[str]:
    adapters = [
        f"FT232H at {_DEV / each.node}" for each in usb_devices() if (each.vendor, each.product) == _FT232H
    ]
    return [*map(str, sorted(_DEV.glob("i2c-*"))), *adapters]


def _radio() -> list[str]:
    with open_radio() as radio:
        _, devices = radio.call(radio.find(None, _SCAN_S), _SCAN_S + 4 * CALL_TIMEOUT_S)
    return [f"The adapter works. Heart-rate devices in range: {', '.join(devices) or 'none'}."]


def _libusb_problems() -> list[str]:
    if libusb_package.get_libusb1_backend() is not None:
        return []
    return [
        "libusb does not start, so ST-Link and CMSIS-DAP probes cannot be found. "
        "Install it (libusb-1.0-0 on Debian); in a container, pass /dev/bus/usb through."
    ]


def _permission_problems() -> list[str]:
    def is_barred(node: Path) -> bool:
        return node.exists() and not os.access(node, os.R_OK | os.W_OK)

    problems = [
        f"You may not open the {_USB_MAKERS[device.vendor]} at {_DEV / device.node}. "
        "Put this line in /etc/udev/rules.d/50-ppgrig.rules, join plugdev and replug it: "
        f'SUBSYSTEM=="usb", ATTR{{idVendor}}=="{device.vendor}", ATTR{{idProduct}}=="{device.product}", '
        'GROUP="plugdev", MODE="0660"'
        for device in usb_devices()
        if device.vendor in _USB_MAKERS and is_barred(_DEV / device.node)
    ]
    for pattern, advice in (
        ("tty[AU][CS][MB]*", PERMISSION_HELP),
        ("i2c-*", "Join the i2c group, then log in again."),
    ):
        problems += [
            f"You may not open {node}. {advice}" for node in sorted(_DEV.glob(pattern)) if is_barred(node)
        ]
    return problems
