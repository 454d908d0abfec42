"""What Nordic's peripherals share: tasks, events, shortcuts and an interrupt line."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from ppgrig.virtual.cpu._meter import Events, Meter, as_task
from ppgrig.virtual.cpu.nvic import Nvic
from ppgrig.virtual.gaps import Gaps
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.memory import Memory
from ppgrig.virtual.pins import Pins
from ppgrig.virtual.registers import RegisterPage
from ppgrig.virtual.serial_line import SerialLine
from ppgrig.virtual.timeline import Action, Timeline

FIRST_EVENT, SHORTS, INTEN, INTENSET, INTENCLR, ENABLE = 0x100, 0x200, 0x300, 0x304, 0x308, 0x500
DISCONNECTED = 0xFFFF_FFFF
_POWER = 0xFFC  # undocumented, and how Nordic's errata work-arounds reset one peripheral


_Page = TypeVar("_Page", bound=RegisterPage)


@dataclass(frozen=True)
class Wiring:
    """What a peripheral can reach, inside the chip and on its pins."""

    timeline: Timeline
    meter: Meter
    nvic: Nvic
    memory: Memory
    line: SerialLine
    i2c: I2cBus
    pins: Pins
    gaps: Gaps
    dma_count_bits: int
    trigger: Callable[[int], None]  # the task at this address
    request_reset: Callable[[int], None]  # for this reason
    flash_changed: Callable[[int, int], None]
    pages: dict[int, RegisterPage] = field(default_factory=dict)  # by base address
    ppi_routes: dict[int, list[Action]] = field(default_factory=dict)  # by the event's address

    def all_of(self, kind: type[_Page]) -> list[_Page]:
        return [page for page in self.pages.values() if isinstance(page, kind)]

    def first(self, kind: type[_Page]) -> _Page:
        return self.all_of(kind)[0]


def event_bit(event: int) -> int:
    return 1 << (event - FIRST_EVENT) // 4


class Peripheral(RegisterPage):
    skips_unawaited_events = False  # if so, the PPI has it plan again when a route from it changes

    def __init__(
        self, wiring: Wiring, base: int, events: Iterable[int], reset_values: dict[int, int]
    ) -> None:
        events = tuple(events)
        super().__init__({INTEN: 0, _POWER: 1} | dict.fromkeys(events, 0) | reset_values)
        self.wiring, self.timeline, self.base = wiring, wiring.timeline, base
        self._shortcuts: dict[int, list[tuple[int, Action]]] = {}
        on_written = None if type(self).event_cleared is Peripheral.event_cleared else self.event_cleared
        self.events = Events(wiring.meter, self.values, base, self._shortcuts, wiring.ppi_routes, on_written)
        self.raise_event = self.events.raise_event
        self.add_set_and_clear(INTEN, INTENSET, INTENCLR)
        self.writers |= {INTEN: self._write_interrupt_enables, _POWER: self._write_power}
        self.writers |= {event: partial(self.events.write, event) for event in events}
        self.repeatable |= {INTEN, *events}

    def reset(self) -> None:
        super().reset()
        self.events.reset()

    def add_tasks(self, tasks: dict[int, Action]) -> None:
        self.writers |= {offset: as_task(action) for offset, action in tasks.items()}

    def add_shortcut(self, bit: int, event: int, task: Action) -> None:
        self._shortcuts.setdefault(event, []).append((1 << bit, task))

    def add_replanned(self, offsets: Collection[int]) -> None:
        """Stored registers that bear on when the next event comes."""
        self.writers |= {offset: partial(self._write_and_replan, offset) for offset in offsets}
        self.repeatable.update(offsets)

    def is_awaited(self, event: int) -> bool:
        """Whether raising this event again would change anything."""
        return not self.values[event] or self.base + event in self.wiring.ppi_routes

    def is_connected(self, pin_select: int) -> bool:
        return not self.values[pin_select] >> 31

    def catch_up(self) -> None:
        """Bring any state that is worked out lazily up to the present."""

    def plan(self) -> None:
        """Set the alarm for the next event that matters."""

    def event_cleared(self, event: int) -> None:
        """A peripheral that leaves out events which nobody awaits plans again here."""

    def _write_and_replan(self, offset: int, value: int) -> None:
        self.catch_up()
        self.values[offset] = value
        self.plan()

    def _write_power(self, value: int) -> None:
        if not value & 1:
            self.reset()
            self.plan()
            self.events.drive_line()
        self.values[_POWER] = value & 1

    def _write_interrupt_enables(self, value: int) -> None:
        self._write_and_replan(INTEN, value)
        self.events.drive_line()
