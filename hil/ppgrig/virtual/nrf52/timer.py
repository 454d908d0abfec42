"""TIMER0 to TIMER4, as timers on the 16 MHz clock or as counters."""

from functools import partial

from ppgrig.virtual.cpu._meter import Counter
from ppgrig.virtual.nrf52.peripheral import SHORTS, Peripheral, Wiring

_CAPTURE, _COMPARE, _MODE, _BITMODE, _PRESCALER, _CC = 0x040, 0x140, 0x504, 0x508, 0x510, 0x540
_WIDTH_BITS = (16, 8, 24, 32)
_TICKS_PER_16_MHZ_PERIOD = 4
_COMPARE_BITS = 0x3F << 16


class Timer(Peripheral):
    def __init__(self, wiring: Wiring, base: int, compare_count: int) -> None:
        compares = {_COMPARE + 4 * index: _CC + 4 * index for index in range(compare_count)}
        settings = dict.fromkeys((_MODE, _BITMODE, *compares.values()), 0) | {_PRESCALER: 4}
        super().__init__(wiring, base, compares, {SHORTS: 0} | settings)
        self._counter = counter = Counter(self.events, compare_count, 1, 1)
        stop = partial(self._run, False)
        self.add_tasks(
            {
                0x000: partial(self._run, True),
                0x004: stop,
                0x008: self._count_one,
                0x00C: counter.restart,
                0x010: self._shut_down,
            }
        )
        for index, (event, cc) in enumerate(compares.items()):
            self.add_tasks({_CAPTURE + 4 * index: partial(counter.capture, cc)})
            self.repeatable.add(_CAPTURE + 4 * index)  # until the count changes
            self.add_shortcut(index, event, counter.restart)
            self.add_shortcut(8 + index, event, stop)
        self.add_replanned(settings)
        self.writers |= {cc: partial(counter.write_compare, cc) for cc in compares.values()}
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._started = False
        self.plan()
        self._counter.restart()

    def catch_up(self) -> None:
        self._counter.catch_up()

    def plan(self) -> None:
        values = self.values
        ticks_per_count = _TICKS_PER_16_MHZ_PERIOD << min(values[_PRESCALER] & 0xF, 9)
        mask = (1 << _WIDTH_BITS[values[_BITMODE] & 3]) - 1
        runs = self._started and not values[_MODE]
        self._counter.configure(runs, ticks_per_count, mask, _COMPARE_BITS, _COMPARE_BITS)

    def _run(self, started: bool) -> None:
        self.catch_up()
        self._started = started
        self.plan()

    def _shut_down(self) -> None:
        self._run(False)
        self._counter.restart()

    def _count_one(self) -> None:
        if self._started and self.values[_MODE]:
            self._counter.count_one()
