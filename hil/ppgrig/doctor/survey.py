"""What this host can see. Nothing is opened for longer than it takes to name it."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import libusb_package

from ppgrig.bench.probe_search import connected_probes, describe_probe
from ppgrig.bench.serial_port import PERMISSION_HELP, find_port
from ppgrig.ble.radio import open_radio
from ppgrig.ble.scan import CALL_TIMEOUT_S
from ppgrig.errors import BenchFault
from ppgrig.link.host_ports import describe_ports

_USB_DEVICES = Path("/sys/bus/usb/devices")
_DEV = Path("/dev")
_SCAN_S = 3.0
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
        "Debug probes": lambda: [describe_probe(probe) for probe in connected_probes()],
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
        raise BenchFault(
            "No probe or I2C bus was found to write a fixture for. Plug one in; 'virtual' needs no file."
        )
    lines = ["version = 1"]
    if probes:
        probe, board = probes[0], probes[0].associated_board_info
        target = board.target if board and board.target else None
        lines += ["", "[probe]", f"id = {json.dumps(probe.unique_id)}"]
        lines += [f"# Also connected: {json.dumps(describe_probe(other))}" for other in probes[1:]]
        lines += [
            f"target = {json.dumps(target)}"
            if target
            else "target = \"nrf52840\" # a guess: see 'pyocd list --targets'"
        ]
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
        f"FT232H at {node}" for vendor, product, node in _usb_devices() if (vendor, product) == _FT232H
    ]
    return [*map(str, sorted(_DEV.glob("i2c-*"))), *adapters]


def _radio() -> list[str]:
    with open_radio() as radio:
        _, devices = radio.call(radio.find(None, _SCAN_S), _SCAN_S + 4 * CALL_TIMEOUT_S)
    return [f"The adapter works. Heart-rate devices in range: {', '.join(devices) or 'none'}."]


def _usb_devices() -> list[tuple[str, str, Path]]:
    """Vendor, product and device node of each, from sysfs, which needs no rights to them."""
    devices = []
    for folder in sorted(_USB_DEVICES.glob("*/idVendor")):
        try:
            vendor, product, bus, number = (
                folder.with_name(name).read_text().strip()
                for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
        except OSError:
            continue  # unplugged meanwhile
        devices.append((vendor, product, _DEV / "bus" / "usb" / bus.zfill(3) / number.zfill(3)))
    return devices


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
        f"You may not open the {_USB_MAKERS[vendor]} at {node}. "
        "Put this line in /etc/udev/rules.d/50-ppgrig.rules, join plugdev and replug it: "
        f'SUBSYSTEM=="usb", ATTR{{idVendor}}=="{vendor}", ATTR{{idProduct}}=="{product}", '
        'GROUP="plugdev", MODE="0660"'
        for vendor, product, node in _usb_devices()
        if vendor in _USB_MAKERS and is_barred(node)
    ]
    for pattern, advice in (
        ("tty[AU][CS][MB]*", PERMISSION_HELP),
        ("i2c-*", "Join the i2c group, then log in again."),
    ):
        problems += [
            f"You may not open {node}. {advice}" for node in sorted(_DEV.glob(pattern)) if is_barred(node)
        ]
    return problems
