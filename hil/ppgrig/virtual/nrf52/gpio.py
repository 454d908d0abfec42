"""Ports P0 and P1. Nothing drives a pin from outside, so an input shows its pull resistor."""

from functools import partial

from ppgrig.virtual.nrf52.peripheral import Wiring
from ppgrig.virtual.registers import RegisterPage

_OUT, _OUTSET, _OUTCLR, _IN, _DIR, _DIRSET, _DIRCLR, _PIN_CNF = (
    0x504,
    0x508,
    0x50C,
    0x510,
    0x514,
    0x518,
    0x51C,
    0x700,
)
_PORTS = {0x000: 32, 0x300: 16}  # offset and pin count
_OUTPUT, _INPUT_DISCONNECTED, _PULL_UP = 1, 2, 0xC


class Gpio(RegisterPage):
    def __init__(self, wiring: Wiring, base: int) -> None:
        self._pins = {
            port: range(port + _PIN_CNF, port + _PIN_CNF + 4 * count, 4) for port, count in _PORTS.items()
        }
        reset_values = {port + offset: 0 for port in _PORTS for offset in (_OUT, _DIR)}
        super().__init__(
            reset_values | {pin: _INPUT_DISCONNECTED for pins in self._pins.values() for pin in pins}
        )
        for port, pins in self._pins.items():
            self.add_set_and_clear(port + _OUT, port + _OUTSET, port + _OUTCLR)
            self.add_set_and_clear(port + _DIR, port + _DIRSET, port + _DIRCLR)
            self.readers[port + _IN] = partial(self._read_levels, port)
            self.writers[port + _DIR] = partial(self._write_directions, port)
            self.writers |= {pin: partial(self._configure, port, number) for number, pin in enumerate(pins)}

    def _configure(self, port: int, number: int, value: int) -> None:
        self.values[self._pins[port][number]] = value & 0x3_070F
        self.values[port + _DIR] = self.values[port + _DIR] & ~(1 << number) | (value & _OUTPUT) << number

    def _write_directions(self, port: int, directions: int) -> None:
        for number, pin in enumerate(self._pins[port]):
            self._configure(port, number, self.values[pin] & ~_OUTPUT | directions >> number & 1)

    def _read_levels(self, port: int) -> int:
        levels = 0
        for number, pin in enumerate(self._pins[port]):
            config = self.values[pin]
            high = (
                self.values[port + _OUT] >> number & 1 if config & _OUTPUT else config & _PULL_UP == _PULL_UP
            )
            levels |= (high and not config & _INPUT_DISCONNECTED) << number
        return levels
