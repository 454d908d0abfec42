"""Virtual time, counted in ticks of the 64 MHz CPU clock, and the alarms that peripherals set in it."""

from collections.abc import Callable

from ppgrig.virtual.cpu._meter import Meter

TICKS_PER_S = 64_000_000
NEVER = 1 << 62

Action = Callable[[], None]


class Timeline:
    """Time is the core's cycles plus the ticks in which it stood still."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._alarms: dict[Action, int] = {}
        self._ringing_at: int | None = None
        self.idle_ticks = 0
        self.halted_ticks = 0  # the part of idle_ticks in which a debugger held the core
        self.paused_by_halt: set[Action] = set()
        self.outside_chip: set[Action] = set()  # whose alarms a reset of the chip leaves alone
        self.next_alarm = NEVER

    def now(self) -> int:
        """Exact to the instruction during a bus access. An alarm's action sees the time it was set for."""
        if self._ringing_at is not None:
            return self._ringing_at
        return self._meter.cycles - self._meter.cycles_ahead + self.idle_ticks

    def set_alarm(self, action: Action, tick: int) -> None:
        """An action has one alarm at most, so this replaces any earlier one."""
        self._alarms[action] = tick
        self.next_alarm = min(self._alarms.values())
        self._end_run_at_next_alarm()

    def cancel(self, action: Action) -> None:
        if self._alarms.pop(action, None) is not None:
            self.next_alarm = min(self._alarms.values(), default=NEVER)

    def cancel_all(self, but: Action | None = None) -> None:
        kept = self.outside_chip | {but}
        self._alarms = {action: tick for action, tick in self._alarms.items() if action in kept}
        self.next_alarm = min(self._alarms.values(), default=NEVER)

    def holds_until(self, tick: int) -> None:
        """What the core has just read changes at this tick, with no alarm."""
        self._meter.steady_until = min(self._meter.steady_until, max(tick - self.idle_ticks, 0))

    def stall(self, ticks: int) -> None:
        """Let time pass in the middle of an instruction."""
        self.idle_ticks += ticks
        self._meter.limit = max(self._meter.limit - ticks, 0)

    def pass_halted(self, deadline: int) -> None:
        """Go on to the deadline, or to the next alarm of a timer that a halt does not pause."""
        running = [tick for action, tick in self._alarms.items() if action not in self.paused_by_halt]
        ticks = min([deadline, *running]) - self.now()
        self.idle_ticks += ticks
        self.halted_ticks += ticks
        for action in self.paused_by_halt & self._alarms.keys():
            self.set_alarm(action, self._alarms[action] + ticks)

    def ring_due_alarms(self) -> None:
        if self._ringing_at is not None:
            return  # an action is under way, and those that are due follow it
        now = self.now()
        while self.next_alarm <= now:
            action = min(self._alarms, key=self._alarms.__getitem__)
            self._ringing_at = self.next_alarm
            self._meter.steady = False
            self.cancel(action)
            try:
                action()
            finally:
                self._ringing_at = None

    def _end_run_at_next_alarm(self) -> None:
        limit = self.next_alarm - self.idle_ticks
        if limit < self._meter.limit:
            self._meter.limit = max(limit, 0)
