"""The 24-bit real-time counters on the 32,768 Hz clock."""

from functools import partial

from ppgrig.virtual.cpu._meter import Counter
from ppgrig.virtual.nrf52.clock_power import ClockPower
from ppgrig.virtual.nrf52.peripheral import INTEN, Peripheral, Wiring
from ppgrig.virtual.timeline import TICKS_PER_S

SLOW_CLOCK_HZ = 32_768

_TICK, _OVRFLW, _COMPARE = 0x100, 0x104, 0x140
_EVTEN, _EVTENSET, _EVTENCLR, _COUNTER, _PRESCALER, _CC = 0x340, 0x344, 0x348, 0x504, 0x508, 0x540
_MODULUS = 1 << 24
_PERIODS_IN_TICKS = SLOW_CLOCK_HZ // 4096, TICKS_PER_S // 4096  # in lowest terms, so that none overflows


class Rtc(Peripheral):
    def __init__(self, wiring: Wiring, base: int, compare_count: int) -> None:
        compares = {_COMPARE + 4 * index: _CC + 4 * index for index in range(compare_count)}
        settings = (_EVTEN, *compares.values())
        super().__init__(wiring, base, (_TICK, _OVRFLW, *compares), dict.fromkeys((_PRESCALER, *settings), 0))
        self._counter = counter = Counter(self.events, compare_count, *_PERIODS_IN_TICKS)
        self._clock = wiring.first(ClockPower)
        self._clock.slow_clock_users.append(self)
        self.add_tasks(
            {
                0x000: lambda: self._run(True),
                0x004: lambda: self._run(False),
                0x008: partial(counter.count_from, 0),
                0x00C: partial(counter.count_from, _MODULUS - 16),
            }
        )
        self.add_replanned(settings)
        self.add_set_and_clear(_EVTEN, _EVTENSET, _EVTENCLR)
        self.readers[_COUNTER] = counter.read
        self.writers |= {cc: partial(counter.write_compare, cc) for cc in compares.values()}
        self.writers[_PRESCALER] = self._write_prescaler
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._started = False
        self.plan()
        self._counter.restart()

    def catch_up(self) -> None:
        self._counter.catch_up()

    def plan(self) -> None:
        """An RTC makes only the events that are enabled."""
        values, runs = self.values, self._started and self._clock.slow_clock_runs
        enabled = values[_EVTEN] | values[INTEN]
        self._counter.configure(runs, values[_PRESCALER] + 1, _MODULUS - 1, enabled, values[_EVTEN])

    def _run(self, started: bool) -> None:
        self.catch_up()
        self._started = started
        self.plan()

    def _write_prescaler(self, value: int) -> None:
        if not self._started:
            self.values[_PRESCALER] = value & 0xFFF
