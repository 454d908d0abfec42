"""Wiring a virtual board as a fixture says: the host's serial port, and pins that are held at a voltage."""

from ppgrig.bench.fixture import Fixture
from ppgrig.bench.pin_names import pin_name
from ppgrig.errors import InputError
from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.nrf52.gpio import Gpio
from ppgrig.virtual.nrf52.uart import Uart


def require_pin(board: VirtualBoard, pin: int, named_in: str) -> None:
    if pin >= board.chip.wiring.first(Gpio).pin_count:
        raise InputError(f"The {board.chip.table.name} has no pin {pin_name(pin)}. Mend {named_in}.")


def wire_board(board: VirtualBoard, fixture: Fixture) -> None:
    """The choice of UART takes effect at the next reset. With none, the board goes by the firmware's pins."""
    chip, table, sensors = board.chip, fixture.virtual, fixture.sensors
    if table.uart is not None and table.uart >= len(chip.wiring.all_of(Uart)):
        raise InputError(f"The {chip.table.name} has no UARTE{table.uart}. Remove uart from [virtual].")
    for pin in table.pins_v:
        require_pin(board, pin, "pins_v in [virtual]")
        if sensors and pin in (sensors.int1_pin, sensors.int2_pin):
            raise InputError(f"The LSM6DSL drives {pin_name(pin)}. Remove it from pins_v in [virtual].")
    chip.host_port.fixed_index = table.uart
    chip.pins.hold(table.pins_v)
