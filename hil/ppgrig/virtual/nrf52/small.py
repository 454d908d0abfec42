"""Peripherals with little to do here: event generators, and USB with no cable."""

from functools import partial

from ppgrig.virtual.gaps import Reliance
from ppgrig.virtual.nrf52.peripheral import ENABLE, FIRST_EVENT, SHORTS, Peripheral, Wiring
from ppgrig.virtual.timeline import TICKS_PER_S


def unmodelled(wiring: Wiring, base: int) -> Peripheral:
    """Only its interrupt enables work. The rest falls to the spare registers."""
    return Peripheral(wiring, base, (), {})


class Egu(Peripheral):
    """Its interrupt is also the software interrupt of the same number."""

    def __init__(self, wiring: Wiring, base: int) -> None:
        tasks = range(0, 64, 4)
        super().__init__(wiring, base, (FIRST_EVENT + task for task in tasks), {})
        self.add_tasks({task: partial(self.raise_event, FIRST_EVENT + task) for task in tasks})


class Usbd(Peripheral):
    """It becomes ready when enabled, and no host ever speaks to it."""

    _USBEVENT, _EVENTCAUSE, _READY = 0x158, 0x400, 1 << 11
    _READY_TICKS = TICKS_PER_S // 10_000

    def __init__(self, wiring: Wiring, base: int) -> None:
        statuses = (self._EVENTCAUSE, 0x468, 0x46C)
        super().__init__(wiring, base, range(0x100, 0x164, 4), dict.fromkeys((SHORTS, ENABLE, *statuses), 0))
        for offset in statuses:
            self.add_write_one_to_clear(offset)
        self.add_tasks(dict.fromkeys(range(0x004, 0x060, 4), self._miss_cable))
        self.add_constants(dict.fromkeys((*range(0x420, 0x464, 4), *range(0x470, 0x4A0, 4), 0x520), 0))
        self.writers[ENABLE] = self._write_enable

    def _miss_cable(self) -> None:
        self.wiring.gaps.note("a USB cable", Reliance.POSSIBLE)

    def _write_enable(self, value: int) -> None:
        self.values[ENABLE] = value & 1
        self.timeline.cancel(self._become_ready)
        if value & 1:
            self._miss_cable()
            self.timeline.set_alarm(self._become_ready, self.timeline.now() + self._READY_TICKS)

    def _become_ready(self) -> None:
        self.values[self._EVENTCAUSE] |= self._READY
        self.raise_event(self._USBEVENT)
