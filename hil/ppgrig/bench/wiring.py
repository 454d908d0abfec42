"""Finding the wire that is wrong between a stand-in and a device, through their probes."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ppgrig.bench.fixture import StandInTable
from ppgrig.bench.pin_names import pin_name
from ppgrig.bench.probe import Probe
from ppgrig.bench.wires import Wire, WiresTable
from ppgrig.errors import BenchFault
from ppgrig.link.stream import Clock

_P0, _PORT_BYTES = 0x5000_0000, 0x300
_OUT, _OUTSET, _OUTCLR, _IN, _PIN_CNF = 0x504, 0x508, 0x50C, 0x510, 0x700
_FLOATING, _PULLED_UP = 0x000, 0x00C
_OPEN_DRAIN_OUTPUT = 0x601  # so that no mistake in the wiring can set two outputs against each other
_SETTLE_S = 0.001


class _End:
    """The pins of one nRF52, whose core is halted."""

    def __init__(self, probe: Probe, pins: WiresTable) -> None:
        self._probe = probe
        self.pins = pins.by_wire

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Afterwards each pin is as it was."""
        probe = self._probe
        before = {
            pin: (probe.read_word(_configuration(pin)), self._bit(_OUT, pin)) for pin in self.pins.values()
        }
        try:
            yield
        finally:
            for pin, (configuration, was_high) in before.items():
                probe.write_word(_register(_OUTSET if was_high else _OUTCLR, pin), 1 << pin % 32)
                probe.write_word(_configuration(pin), configuration)

    def let_go(self, configuration: int) -> None:
        for pin in self.pins.values():
            self._probe.write_word(_configuration(pin), configuration)
        self._flush()

    def pull_low(self, wire: Wire) -> None:
        pin = self.pins[wire]
        self._probe.write_word(_register(_OUTCLR, pin), 1 << pin % 32)
        self._probe.write_word(_configuration(pin), _OPEN_DRAIN_OUTPUT)
        self._flush()

    def low_wires(self) -> list[Wire]:
        return [wire for wire, pin in self.pins.items() if not self._bit(_IN, pin)]

    def label(self, wire: Wire) -> str:
        return f"{wire.upper()} ({pin_name(self.pins[wire])})"

    def _bit(self, offset: int, pin: int) -> bool:
        return bool(self._probe.read_word(_register(offset, pin)) >> pin % 32 & 1)

    def _flush(self) -> None:
        self._probe.read_word(_P0 + _IN)  # a probe may hold writes back until it has to read


def require_wires(stand_in: Probe, device: Probe | None, table: StandInTable, clock: Clock) -> None:
    """Both cores must be halted. Without the device's end, only shorts and missing pull-ups show."""
    near = _End(stand_in, table.pins)
    far = _End(device, table.device_pins) if device and table.device_pins else None
    with ExitStack() as stack:
        for end in filter(None, (near, far)):
            stack.enter_context(end.borrowed())
            end.let_go(_PULLED_UP)
        clock.sleep(_SETTLE_S)
        problems = [
            f"{near.label(wire)} is held low: look for a short to ground, or a device with no power."
            for wire in near.low_wires()
            if far or wire in ("sda", "scl")  # the device may pull an interrupt line down
        ]
        problems = problems or list(_crossings(near, far, clock))
        if not problems and not far and not table.pull_ups:
            problems = list(_missing_pull_ups(near, clock))
    if problems:
        raise BenchFault(f"The stand-in's wiring is wrong. {' '.join(problems)}")


def _crossings(near: _End, far: _End | None, clock: Clock) -> Iterator[str]:
    already_low = near.low_wires()
    for wire in near.pins:
        near.pull_low(wire)
        clock.sleep(_SETTLE_S)
        shorted = [other for other in near.low_wires() if other != wire and other not in already_low]
        reached = far.low_wires() if far else []
        near.let_go(_PULLED_UP)
        if shorted:
            yield f"{near.label(wire)} touches {near.label(shorted[0])}."
        elif far and not reached:
            yield f"{near.label(wire)} does not reach the device's {far.label(wire)}. Check it, and GND."
        elif far and reached != [wire]:
            wrong = next(other for other in reached if other != wire)
            yield f"{near.label(wire)} goes to the device's {far.label(wrong)}, not its {far.label(wire)}."


def _missing_pull_ups(near: _End, clock: Clock) -> Iterator[str]:
    """A line that was pulled low stays low once it floats, unless a resistor lifts it."""
    bus: tuple[Wire, ...] = ("sda", "scl")
    for wire in bus:
        near.pull_low(wire)
        near.let_go(_FLOATING)
        clock.sleep(_SETTLE_S)
        if wire in near.low_wires():
            yield f"Nothing pulls {near.label(wire)} up. Check it, or set pull_ups = true in [stand_in]."


def _register(offset: int, pin: int) -> int:
    return _P0 + pin // 32 * _PORT_BYTES + offset


def _configuration(pin: int) -> int:
    return _register(_PIN_CNF + 4 * (pin % 32), pin)
