"""Ports P0 and P1: what the chip drives, what it reads, and the sensing that makes the DETECT signal."""

from collections.abc import Callable, Sequence
from functools import partial

from ppgrig.virtual.gaps import Reliance
from ppgrig.virtual.nrf52.peripheral import Wiring
from ppgrig.virtual.registers import WORD_MASK, RegisterPage
from ppgrig.virtual.timeline import Action

_OUT, _OUTSET, _OUTCLR, _IN, _DIR, _DIRSET, _DIRCLR, _LATCH, _DETECTMODE = range(0x504, 0x528, 4)
_PIN_CNF, _PORT_STRIDE = 0x700, 0x300
_OUTPUT, _INPUT_DISCONNECTED, _PULL_UP = 1, 2, 3
_SENSE_HIGH, _SENSE_LOW = 2, 3
_OPEN_SOURCE, _OPEN_DRAIN = (4, 5), (6, 7)
_POLLING_READS = 20  # fewer is a look at a strap, or a driver that checks its bus


class Gpio(RegisterPage):
    """Each mask here has a bit for each pin of both ports."""

    def __init__(self, wiring: Wiring, base: int, pin_counts: Sequence[int]) -> None:
        self._ports = [_PORT_STRIDE * port for port in range(len(pin_counts))]
        pins = range(32 * len(pin_counts))  # a port has all 32 registers, however few pins it has
        super().__init__(
            {port + offset: 0 for port in self._ports for offset in (_OUT, _DIR, _DETECTMODE)}
            | {_config_of(pin): _INPUT_DISCONNECTED for pin in pins}
        )
        self._pins, self._gaps = wiring.pins, wiring.gaps
        self._pins.on_change = self._levels_changed
        self._present = sum((1 << count) - 1 << 32 * port for port, count in enumerate(pin_counts))
        self.pin_count = sum(pin_counts)
        self.on_edges: Callable[[int], None] = lambda changed: None
        self.on_detect: list[Action] = []
        for index, port in enumerate(self._ports):
            self.add_set_and_clear(port + _OUT, port + _OUTSET, port + _OUTCLR)
            self.add_set_and_clear(port + _DIR, port + _DIRSET, port + _DIRCLR)
            self.readers[port + _IN] = partial(self._read_levels, 32 * index)
            self.readers[port + _LATCH] = partial(self._read_latch, 32 * index)
            self.writers |= {
                port + _OUT: partial(self._write_outputs, index),
                port + _DIR: partial(self._write_directions, index),
                port + _LATCH: partial(self._clear_latch, 32 * index),
                port + _DETECTMODE: partial(self._choose_detect_mode, index),
            }
        self.writers |= {_config_of(pin): partial(self._configure, pin) for pin in pins}
        self.repeatable |= {*(port + _OUT for port in self._ports), *map(_config_of, pins)}
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._out = self._outputs = self._connected = self._pulled_up = 0
        self._open_source = self._open_drain = self._sense_high = self._sense_low = 0
        self._latch = self._latching = self._taken = self._taken_outputs = self._taken_high = 0
        self.detects, self._reads = False, 0
        self._drive()

    def take_over(self, pins: int, outputs: int, high: int) -> None:
        """GPIOTE sets the direction and level of the pins that its channels use."""
        self._taken, self._taken_outputs, self._taken_high = pins, outputs, high
        self._drive()

    def expect_edges(self, pin: int) -> None:
        """The firmware's own board may have a button or a chip here."""
        if not self._pins.is_driven(pin):
            what = f"a signal on P{pin // 32}.{pin % 32:02} (set pins_v in [virtual])"
            self._gaps.note(what, Reliance.POSSIBLE)

    def _drive(self) -> None:
        high = self._out & ~self._taken | self._taken_high
        outputs = self._outputs & ~self._taken | self._taken_outputs
        drives = outputs & ~(high & self._open_drain | ~high & self._open_source)
        self._pins.set_chip_side(drives & self._present, high, self._pulled_up & self._present)

    def _write_outputs(self, port: int, value: int) -> None:
        self.values[self._ports[port] + _OUT] = value
        self._out = self._out & ~(WORD_MASK << 32 * port) | value << 32 * port
        self._drive()

    def _write_directions(self, port: int, directions: int) -> None:
        changed = directions ^ self.values[self._ports[port] + _DIR]
        for pin in (32 * port + number for number in range(32) if changed >> number & 1):
            self._configure(pin, self.values[_config_of(pin)] ^ _OUTPUT)

    def _configure(self, pin: int, value: int) -> None:
        def having(mask: int, is_set: object) -> int:
            return mask | 1 << pin if is_set else mask & ~(1 << pin)

        self.values[_config_of(pin)] = value & 0x3_070F
        self._outputs = having(self._outputs, value & _OUTPUT)
        self._connected = having(self._connected, not value & _INPUT_DISCONNECTED)
        self._pulled_up = having(self._pulled_up, value >> 2 & 3 == _PULL_UP)
        self._open_source = having(self._open_source, value >> 8 & 7 in _OPEN_SOURCE)
        self._open_drain = having(self._open_drain, value >> 8 & 7 in _OPEN_DRAIN)
        self._sense_high = having(self._sense_high, value >> 16 & 3 == _SENSE_HIGH)
        self._sense_low = having(self._sense_low, value >> 16 & 3 == _SENSE_LOW)
        self.values[self._ports[pin // 32] + _DIR] = self._outputs >> pin // 32 * 32 & WORD_MASK
        self._drive()
        self._sense()
        if value >> 16 & 3:
            self.expect_edges(pin)

    def _read_levels(self, first: int) -> int:
        connected = self._connected | self._taken & ~self._taken_outputs
        self._reads += 1
        if self._reads == _POLLING_READS:  # a read of the port does not say which pin it is for
            for pin in range(self.pin_count):
                if connected >> pin & 1:
                    self.expect_edges(pin)
        return (self._pins.levels & connected) >> first & WORD_MASK

    def _read_latch(self, first: int) -> int:
        return self._latch >> first & WORD_MASK

    def _clear_latch(self, first: int, bits: int) -> None:
        """A pin that still meets its condition stays latched. Any that is left makes a new edge of DETECT."""
        self._latch &= ~(bits << first)
        if self._latching >> first & 1:
            self.detects = False
        self._sense()

    def _choose_detect_mode(self, port: int, value: int) -> None:
        self.values[self._ports[port] + _DETECTMODE] = value & 1
        self._latching = self._latching & ~(WORD_MASK << 32 * port) | (value & 1) * WORD_MASK << 32 * port
        self._sense()

    def _levels_changed(self, changed: int) -> None:
        self.on_edges(changed)
        self._sense()

    def _sense(self) -> None:
        levels = self._pins.levels
        met = (levels & self._sense_high | ~levels & self._sense_low) & self._connected & self._present
        self._latch |= met
        detected, self.detects = self.detects, bool(met | self._latch & self._latching)
        if self.detects and not detected:
            for action in self.on_detect:
                action()


def _config_of(pin: int) -> int:
    return pin // 32 * _PORT_STRIDE + _PIN_CNF + pin % 32 * 4
