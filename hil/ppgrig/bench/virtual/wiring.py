"""Wiring the host's serial port to the UART that a fixture names."""

from ppgrig.errors import InputError
from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.nrf52.uart import Uart


def choose_uart(board: VirtualBoard, index: int | None) -> None:
    """It takes effect at the next reset. With None, the board goes by the firmware's pins."""
    chip = board.chip
    if index is not None and index >= len(chip.wiring.all_of(Uart)):
        raise InputError(f"The {chip.table.name} has no UARTE{index}. Remove uart from [virtual].")
    chip.host_port.fixed_index = index
