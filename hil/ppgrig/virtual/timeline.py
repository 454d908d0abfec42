"""Virtual time, counted in ticks of the 64 MHz CPU clock, and the alarms that peripherals set in it."""

from collections.abc import Callable

from ppgrig.virtual.cpu._meter import Meter

TICKS_PER_S = 64_000_000
NEVER = 1 << 62

Action = Callable[[], None]


class Timeline:
    """Time is the core's cycles plus the ticks in which it stood still. The meter's C keeps the alarms."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self.paused_by_halt: set[Action] = set()
        self.outside_chip: set[Action] = set()  # whose alarms a reset of the chip leaves alone
        # Exact to the instruction during a bus access. An alarm's action sees the time it was set for.
        self.now = meter.now
        # An action has one alarm at most, so this replaces any earlier one.
        self.set_alarm = meter.set_alarm
        self.cancel, self.ring_due_alarms = meter.cancel, meter.ring_due_alarms
        # Says that what the core has just read changes at this tick, with no alarm.
        self.holds_until = meter.holds_until

    @property
    def next_alarm(self) -> int:
        return self._meter.next_alarm

    @property
    def idle_ticks(self) -> int:
        return self._meter.idle_ticks

    def cancel_all(self, but: Action | None = None) -> None:
        for action, _ in self._meter.alarms():
            if action != but and action not in self.outside_chip:
                self.cancel(action)

    def stall(self, ticks: int) -> None:
        """Let time pass in the middle of an instruction."""
        self._meter.idle_ticks += ticks
        self._meter.limit = max(self._meter.limit - ticks, 0)

    def pass_halted(self, deadline: int) -> None:
        """Go on to the deadline, or to the next alarm of a timer that a halt does not pause."""
        alarms = self._meter.alarms()
        running = [tick for action, tick in alarms if action not in self.paused_by_halt]
        ticks = min([deadline, *running]) - self.now()
        self._meter.idle_ticks += ticks
        self._meter.halted_ticks += ticks
        for action, tick in alarms:
            if action in self.paused_by_halt:
                self.set_alarm(action, tick + ticks)
