"""TIMER0 to TIMER4, as timers on the 16 MHz clock or as counters."""

from functools import partial

from ppgrig.virtual.nrf52.peripheral import SHORTS, Peripheral, Wiring

_CAPTURE, _COMPARE, _MODE, _BITMODE, _PRESCALER, _CC = 0x040, 0x140, 0x504, 0x508, 0x510, 0x540
_WIDTH_BITS = (16, 8, 24, 32)
_TICKS_PER_16_MHZ_PERIOD = 4


class Timer(Peripheral):
    def __init__(self, wiring: Wiring, base: int, compare_count: int) -> None:
        self._compares = {_COMPARE + 4 * index: _CC + 4 * index for index in range(compare_count)}
        settings = dict.fromkeys((_MODE, _BITMODE, *self._compares.values()), 0) | {_PRESCALER: 4}
        super().__init__(wiring, base, self._compares, {SHORTS: 0} | settings)
        stop = partial(self._run, False)
        self.add_tasks(
            {
                0x000: partial(self._run, True),
                0x004: stop,
                0x008: self._count_one,
                0x00C: self._clear,
                0x010: self._shut_down,
            }
        )
        for index, (event, cc) in enumerate(self._compares.items()):
            self.add_tasks({_CAPTURE + 4 * index: partial(self._capture, cc)})
            self.add_shortcut(index, event, self._clear)
            self.add_shortcut(8 + index, event, stop)
        self.add_replanned(settings)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._started = False
        self._count = self._counted_to = 0

    @property
    def _modulus(self) -> int:
        return 1 << _WIDTH_BITS[self.values[_BITMODE] & 3]

    @property
    def _ticks_per_count(self) -> int:
        return _TICKS_PER_16_MHZ_PERIOD << min(self.values[_PRESCALER] & 0xF, 9)

    def catch_up(self) -> None:
        now = self.timeline.now()
        if self._started and not self.values[_MODE]:
            counts, rest = divmod(now - self._counted_to, self._ticks_per_count)
            self._count, now = (self._count + counts) % self._modulus, now - rest
        self._counted_to = now

    def plan(self) -> None:
        if not self._started or self.values[_MODE]:
            self.timeline.cancel(self._ring)
            return
        modulus = self._modulus
        counts = min((self.values[cc] - self._count - 1) % modulus for cc in self._compares.values()) + 1
        self.timeline.set_alarm(self._ring, self._counted_to + counts * self._ticks_per_count)

    def _ring(self) -> None:
        self.catch_up()
        modulus = self._modulus
        for event in [
            event for event, cc in self._compares.items() if self.values[cc] % modulus == self._count
        ]:
            self.raise_event(event)
        self.plan()

    def _run(self, started: bool) -> None:
        self.catch_up()
        self._started = started
        self.plan()

    def _clear(self) -> None:
        self._count, self._counted_to = 0, self.timeline.now()
        self.plan()

    def _shut_down(self) -> None:
        self._run(False)
        self._clear()

    def _count_one(self) -> None:
        if self._started and self.values[_MODE]:
            self._count = (self._count + 1) % self._modulus
            self._ring()

    def _capture(self, cc: int) -> None:
        self.catch_up()
        self.values[cc] = self._count
        self.plan()
