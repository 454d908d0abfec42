"""The pulse-width modulators: their sequences, loops and events in time. The waveform reaches no pin."""

from functools import partial

from ppgrig.virtual.nrf52.peripheral import DISCONNECTED, ENABLE, SHORTS, Peripheral, Wiring
from ppgrig.virtual.timeline import NEVER, Action

_STOPPED, _SEQSTARTED, _SEQEND, _PERIODEND, _LOOPSDONE = 0x104, 0x108, 0x110, 0x118, 0x11C
_MODE, _COUNTERTOP, _PRESCALER, _DECODER, _LOOP = range(0x504, 0x518, 4)
_PTR, _CNT, _REFRESH, _ENDDELAY, _SEQUENCE_STRIDE, _PSEL = 0x520, 0x524, 0x528, 0x52C, 0x20, 0x560
_VALUES_PER_STEP, _WAVEFORM, _BY_NEXTSTEP = (1, 2, 4, 4), 3, 1 << 8
_TICKS_PER_16_MHZ_PERIOD = 4
_LOOPS_FOR_EVER = 0b1100  # LOOPSDONE starts a sequence again


class Pwm(Peripheral):
    """Drivers hold a duty cycle by looping a sequence for ever. Turns that nobody awaits cost nothing."""

    skips_unawaited_events = True

    def __init__(self, wiring: Wiring, base: int) -> None:
        settings = dict.fromkeys((SHORTS, ENABLE, _MODE, _PRESCALER, _DECODER, _LOOP), 0) | {
            _COUNTERTOP: 0x3FF
        }
        for start in (0, _SEQUENCE_STRIDE):
            settings |= {_PTR + start: 0, _CNT + start: 0, _REFRESH + start: 1, _ENDDELAY + start: 0}
        settings |= dict.fromkeys(range(_PSEL, _PSEL + 16, 4), DISCONNECTED)
        super().__init__(wiring, base, range(_STOPPED, _LOOPSDONE + 4, 4), settings)
        first, second = partial(self._start, 0), partial(self._start, 1)
        self.add_tasks({0x004: self._stop, 0x008: first, 0x00C: second, 0x010: self._next_step})
        events = (_SEQEND, _SEQEND + 4, _LOOPSDONE, _LOOPSDONE, _LOOPSDONE)
        tasks: tuple[Action, ...] = (self._stop, self._stop, first, second, self._stop)
        for bit, task in enumerate(tasks):
            self.add_shortcut(bit, events[bit], task)
        self.add_replanned((SHORTS,))
        self.writers[ENABLE] = self._write_enable
        self.reset()

    def _halt(self) -> None:
        self._period_ticks = self._began = self._steps_left = self._loops_left = self._sequence = 0
        self._due, self._stopping, self._has_ended = NEVER, False, False
        self._skipping_since: int | None = None
        self._turn_ticks = self._turn_began = 0
        self.timeline.cancel(self._ring)

    def reset(self) -> None:
        super().reset()
        self._halt()

    def catch_up(self) -> None:
        """Go past the turns that were skipped."""
        if self._skipping_since is not None:
            since, self._skipping_since = self._skipping_since, None
            now = self.timeline.now()
            self._due = now + (since - now) % self._turn_ticks + self._due - since
            self._due -= self._turn_ticks * (self._due - now > self._turn_ticks)

    def plan(self) -> None:
        due = NEVER if self._skipping_since is not None else self._due
        if self._period_ticks and (self._stopping or self.is_awaited(_PERIODEND)):
            now = self.timeline.now()
            due = min(due, now + self._period_ticks - (now - self._began) % self._period_ticks)
        if due == NEVER:
            self.timeline.cancel(self._ring)
        else:
            self.timeline.set_alarm(self._ring, due)

    def event_cleared(self, event: int) -> None:
        self.catch_up()
        self.plan()

    def _write_enable(self, value: int) -> None:
        self.values[ENABLE] = value & 1
        if not value & 1:
            self._halt()

    def _start(self, sequence: int) -> None:
        if self.values[ENABLE]:
            self._skipping_since, self._loops_left = None, self.values[_LOOP] & 0xFFFF
            self._play(sequence)
            self.plan()

    def _play(self, sequence: int) -> None:
        values, start, now = self.values, sequence * _SEQUENCE_STRIDE, self.timeline.now()
        steps = (values[_CNT + start] & 0x7FFF) // _VALUES_PER_STEP[values[_DECODER] & 3]
        if not steps:
            self._due = NEVER
            return
        self._period_ticks = self._top(start) * _TICKS_PER_16_MHZ_PERIOD << (values[_PRESCALER] & 7)
        self._period_ticks <<= values[_MODE] & 1
        self._sequence, self._began, self._has_ended, self._steps_left = sequence, now, False, steps - 1
        # SEQEND comes when the last value is loaded, before it has been played.
        ticks = self._steps_left * self._step_ticks(start)
        self._due = NEVER if values[_DECODER] & _BY_NEXTSTEP and steps > 1 else now + ticks + 1
        self.raise_event(_SEQSTARTED + 4 * sequence)

    def _top(self, start: int) -> int:
        top = self.values[_COUNTERTOP]
        first_step = self.wiring.memory.data_ram(self.values[_PTR + start], 8)
        if self.values[_DECODER] & 3 == _WAVEFORM and first_step is not None:
            top = int.from_bytes(first_step[6:], "little")
        return max(top & 0x7FFF, 3)

    def _step_ticks(self, start: int) -> int:
        return ((self.values[_REFRESH + start] & 0xFF_FFFF) + 1) * self._period_ticks

    def _next_step(self) -> None:
        if self.values[_DECODER] & _BY_NEXTSTEP and self._steps_left:
            self._steps_left -= 1
            if not self._steps_left:
                self._due = self.timeline.now() + 1
                self.plan()

    def _stop(self) -> None:
        if self._period_ticks:
            self._stopping = True
            self.plan()
        elif self.values[ENABLE]:
            self.raise_event(_STOPPED)

    def _ring(self) -> None:
        now = self.timeline.now()
        at_boundary = (now - self._began) % self._period_ticks == 0
        if at_boundary:
            self.raise_event(_PERIODEND)
        if self._due <= now and self._skipping_since is None and not (self._stopping and at_boundary):
            (self._go_on if self._has_ended else self._end_sequence)()
        if self._stopping and at_boundary:
            self._halt()
            self.raise_event(_STOPPED)
        self.plan()

    def _end_sequence(self) -> None:
        start = self._sequence * _SEQUENCE_STRIDE
        rest_ticks = (
            self._step_ticks(start) + (self.values[_ENDDELAY + start] & 0xFF_FFFF) * self._period_ticks
        )
        self._due, self._has_ended = self._due - 1 + rest_ticks if self._loops_left else NEVER, True
        self.raise_event(_SEQEND + 4 * self._sequence)

    def _go_on(self) -> None:
        self._loops_left -= self._sequence
        if self._loops_left:
            self._play(1 - self._sequence)
            return
        now, self._due = self.timeline.now(), NEVER
        turn_ticks, self._turn_began = now - self._turn_began, now
        self.raise_event(_LOOPSDONE)
        if turn_ticks == self._turn_ticks and self._due != NEVER and not self._is_watched():
            self._skipping_since = now
        self._turn_ticks = turn_ticks

    def _is_watched(self) -> bool:
        turn_events = [_SEQSTARTED + 4, _SEQEND + 4, _LOOPSDONE]
        if self.values[SHORTS] & 0b100 or self.values[_LOOP] > 1:
            turn_events += (_SEQSTARTED, _SEQEND)
        return bool(self.values[SHORTS] & ~_LOOPS_FOR_EVER) or any(map(self.is_awaited, turn_events))
