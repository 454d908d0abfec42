"""The 24-bit real-time counters on the 32,768 Hz clock."""

from ppgrig.virtual.nrf52.clock_power import ClockPower
from ppgrig.virtual.nrf52.peripheral import INTEN, Peripheral, Wiring, event_bit
from ppgrig.virtual.timeline import TICKS_PER_S

SLOW_CLOCK_HZ = 32_768

_TICK, _OVRFLW, _COMPARE = 0x100, 0x104, 0x140
_EVTEN, _EVTENSET, _EVTENCLR, _COUNTER, _PRESCALER, _CC = 0x340, 0x344, 0x348, 0x504, 0x508, 0x540
_MODULUS = 1 << 24


class Rtc(Peripheral):
    def __init__(self, wiring: Wiring, base: int, compare_count: int) -> None:
        self._compares = {_COMPARE + 4 * index: _CC + 4 * index for index in range(compare_count)}
        settings = (_EVTEN, *self._compares.values())
        super().__init__(
            wiring, base, (_TICK, _OVRFLW, *self._compares), dict.fromkeys((_PRESCALER, *settings), 0)
        )
        self._clock = wiring.first(ClockPower)
        self._clock.slow_clock_users.append(self)
        self.add_tasks(
            {
                0x000: lambda: self._run(True),
                0x004: lambda: self._run(False),
                0x008: lambda: self._count_from(0),
                0x00C: lambda: self._count_from(_MODULUS - 16),
            }
        )
        self.add_replanned(settings)
        self.add_set_and_clear(_EVTEN, _EVTENSET, _EVTENCLR)
        self.readers[_COUNTER] = self._read_counter
        self.writers[_PRESCALER] = self._write_prescaler
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._started = False
        self._count = 0
        self._counted_to = 0  # the slow clock's period at which the count last changed

    def catch_up(self) -> None:
        period = self.timeline.now() * SLOW_CLOCK_HZ // TICKS_PER_S
        if self._started and self._clock.slow_clock_runs:
            counts, rest = divmod(period - self._counted_to, self.values[_PRESCALER] + 1)
            self._count, period = (self._count + counts) % _MODULUS, period - rest
        self._counted_to = period

    def plan(self) -> None:
        due = self._due_counts() if self._started and self._clock.slow_clock_runs else None
        if not due:
            self.timeline.cancel(self._ring)
            return
        counts = min((count - self._count - 1) % _MODULUS for count in due.values()) + 1
        self.timeline.set_alarm(self._ring, self._tick_after(counts))

    def _tick_after(self, counts: int) -> int:
        period = self._counted_to + counts * (self.values[_PRESCALER] + 1)
        return -(-period * TICKS_PER_S // SLOW_CLOCK_HZ)

    def _due_counts(self) -> dict[int, int]:
        """The count at which each event comes. An RTC makes only the events that are enabled."""
        enabled = self.values[_EVTEN] | self.values[INTEN]
        due = {
            event: self.values[cc] % _MODULUS
            for event, cc in self._compares.items()
            if enabled & event_bit(event)
        }
        if enabled & event_bit(_TICK):
            due[_TICK] = (self._count + 1) % _MODULUS
        if enabled & event_bit(_OVRFLW):
            due[_OVRFLW] = 0
        return due

    def _ring(self) -> None:
        self.catch_up()
        reached = [
            event for event, count in self._due_counts().items() if event == _TICK or count == self._count
        ]
        for event in reached:
            self.raise_event(event, to_ppi=bool(self.values[_EVTEN] & event_bit(event)))
        self.plan()

    def _run(self, started: bool) -> None:
        self.catch_up()
        self._started = started
        self.plan()

    def _count_from(self, count: int) -> None:
        self.catch_up()
        self._count = count
        self.plan()

    def _read_counter(self) -> int:
        self.catch_up()
        self.timeline.holds_until(self._tick_after(1))
        return self._count

    def _write_prescaler(self, value: int) -> None:
        if not self._started:
            self.values[_PRESCALER] = value & 0xFFF
