"""This process's virtual boards, by the name in the probe ID ppgrig:NAME and the URL ppgrig://NAME."""

import threading

import serial

from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.habits import NO_HABITS, Habits
from ppgrig.virtual.nrf52.self_lock import SelfLock, revision_3
from ppgrig.virtual.nrf52.tables import chip_for
from ppgrig.virtual.usb_bridge import Delay, damaging

_boards: dict[str, tuple[VirtualBoard, Habits]] = {}
_lock = threading.RLock()


def board(name: str = "virtual", target: str | None = None) -> VirtualBoard:
    """A board is made, with blank flash, when it is first asked for. pyOCD's target name chooses its chip."""
    with _lock:
        return _boards[name][0] if name in _boards else board_with(name, target, NO_HABITS)


def board_with(name: str, target: str | None, habits: Habits) -> VirtualBoard:
    """The same, but a new board takes the place of one with another chip or other habits."""
    table = revision_3(chip_for(target)) if habits.locks_itself else chip_for(target)
    with _lock:
        if name not in _boards or (_boards[name][0].chip.table, _boards[name][1]) != (table, habits):
            register_url_handler()
            _boards[name] = _teach(VirtualBoard(table), habits), habits
        return _boards[name][0]


def habits_of(name: str) -> Habits:
    return _boards[name][1]


def discard(name: str = "virtual") -> None:
    with _lock:
        _boards.pop(name, None)


def register_url_handler() -> None:
    """Let serial.serial_for_url find protocol_ppgrig.py."""
    if "ppgrig.virtual" not in serial.protocol_handler_packages:
        serial.protocol_handler_packages.append("ppgrig.virtual")


def _teach(board: VirtualBoard, habits: Habits) -> VirtualBoard:
    """All but the probe's habits, which the debug port acts out."""
    chip, line = board.chip, board.line
    line.send_to_board = lambda data: chip.uart.receive_from_host(data)  # a reset may change the UART
    if latency_ticks := round(habits.serial_latency_s * board.ticks_per_s):
        line.send_to_board = Delay(chip.timeline, latency_ticks, line.send_to_board)
        line.reach_host = Delay(chip.timeline, latency_ticks, line.reach_host)
    if habits.longest_write_bytes:
        line.send_to_board = damaging(habits.longest_write_bytes, line.send_to_board)
    if habits.locks_itself:
        SelfLock(chip)
    if habits.flash_waits:
        chip.core.engine.set_flash_waits(True)
    if habits.clock_error_ppm:
        board.ticks_per_s *= 1 + habits.clock_error_ppm / 1e6
    return board
