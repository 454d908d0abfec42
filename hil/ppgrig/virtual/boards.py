"""This process's virtual boards, by the name in the probe ID ppgrig:NAME and the URL ppgrig://NAME."""

import threading

import serial

from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.nrf52.tables import chip_for

_boards: dict[str, VirtualBoard] = {}
_lock = threading.Lock()


def board(name: str = "virtual", target: str | None = None) -> VirtualBoard:
    """A board is made, with blank flash, when it is first asked for. pyOCD's target name chooses its chip."""
    with _lock:
        if name not in _boards:
            register_url_handler()
            _boards[name] = VirtualBoard(chip_for(target))
        return _boards[name]


def discard(name: str = "virtual") -> None:
    with _lock:
        _boards.pop(name, None)


def register_url_handler() -> None:
    """Let serial.serial_for_url find protocol_ppgrig.py."""
    if "ppgrig.virtual" not in serial.protocol_handler_packages:
        serial.protocol_handler_packages.append("ppgrig.virtual")
