"""The chip's pins, between the chip and whatever is wired to them."""

from collections.abc import Callable, Mapping

SUPPLY_V = 3.0


class Pins:
    """A pin's number is 32 times its port, plus its place there. What is wired outlasts a reset."""

    def __init__(self) -> None:
        self.levels = 0  # a bit for each pin
        self.on_change: Callable[[int], None] = lambda changed: None  # the chip's own inputs
        self.on_chip_side: Callable[[], None] | None = None  # for wires to another chip
        self._chip_drives = self._chip_high = self._pulled_up = 0
        self._outside_drives = self._outside_high = 0
        self._held_v: Mapping[int, float] = {}
        self._watchers: dict[int, list[Callable[[bool], None]]] = {}

    def level(self, pin: int) -> bool:
        """The chip's output wins, then what is outside, then a pull-up. A floating pin is low."""
        return bool(self.levels >> pin & 1)

    def output(self, pin: int) -> bool | None:
        """What the chip itself drives, or None."""
        return bool(self._chip_high >> pin & 1) if self._chip_drives >> pin & 1 else None

    def is_driven(self, pin: int) -> bool:
        return bool((self._outside_drives | self._chip_drives) >> pin & 1)

    def drive(self, pin: int, high: bool | None) -> None:
        """From outside, at the timeline's present. None lets go."""
        bit = 1 << pin
        self._outside_drives = self._outside_drives & ~bit | (high is not None) << pin
        self._outside_high = self._outside_high & ~bit | bool(high) << pin
        self._settle()

    def hold(self, pins_v: Mapping[int, float]) -> None:
        """Steady voltages from outside, in place of any before."""
        for pin in self._held_v:
            self.drive(pin, None)
        self._held_v = pins_v
        for pin, volts in pins_v.items():
            self.drive(pin, volts > SUPPLY_V / 2)

    def volts(self, pin: int) -> float:
        is_held = pin in self._held_v and self.output(pin) is None
        return self._held_v[pin] if is_held else SUPPLY_V * self.level(pin)

    def watch(self, pin: int, changed: Callable[[bool], None]) -> None:
        self._watchers.setdefault(pin, []).append(changed)

    def unwatch(self, pin: int, changed: Callable[[bool], None]) -> None:
        self._watchers[pin].remove(changed)

    def set_chip_side(self, drives: int, high: int, pulled_up: int) -> None:
        self._chip_drives, self._chip_high, self._pulled_up = drives, high, pulled_up
        self._settle()
        if self.on_chip_side:
            self.on_chip_side()

    def _settle(self) -> None:
        undriven = self._outside_high | self._pulled_up & ~self._outside_drives
        levels = self._chip_high & self._chip_drives | undriven & ~self._chip_drives
        changed, self.levels = levels ^ self.levels, levels
        if not changed:
            return
        self.on_change(changed)
        for pin, watchers in list(self._watchers.items()):
            if changed >> pin & 1:
                for watcher in tuple(watchers):
                    watcher(self.level(pin))
