"""The watchdog, which resets the chip unless the firmware keeps reloading it."""

from functools import partial

from ppgrig.virtual.nrf52.clock_power import WATCHDOG
from ppgrig.virtual.nrf52.peripheral import INTEN, Peripheral, Wiring
from ppgrig.virtual.nrf52.rtc import SLOW_CLOCK_HZ
from ppgrig.virtual.timeline import TICKS_PER_S

_TIMEOUT, _RUNSTATUS, _REQSTATUS, _CRV, _RREN, _CONFIG, _RR = 0x100, 0x400, 0x404, 0x504, 0x508, 0x50C, 0x600
_RUN_IN_SLEEP, _RUN_WHILE_HALTED = 1, 8
_RELOAD_KEY = 0x6E52_4635
_GRACE_PERIODS = 2
_LOOK_TICKS = TICKS_PER_S // 1000  # at most this often, at one that pauses in sleep and is nearly due


class Watchdog(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        settings = {_CRV: 0xFFFF_FFFF, _RREN: 1, _CONFIG: _RUN_IN_SLEEP}
        super().__init__(wiring, base, (_TIMEOUT,), {_RUNSTATUS: 0, _REQSTATUS: 1} | settings)
        self._reset_chip = partial(wiring.request_reset, WATCHDOG)
        self._due_awake = 0
        self.add_tasks({0x000: self._start})
        self.writers |= {offset: partial(self._configure, offset) for offset in settings}
        self.writers |= {_RR + 4 * index: partial(self._request_reload, 1 << index) for index in range(8)}
        self.repeatable.update(range(_RR, _RR + 4 * 8, 4))

    def leave_running(self, period_s: float) -> None:
        """As earlier firmware may have, set to go on through sleep and halts."""
        self._configure(_CRV, round(period_s * SLOW_CLOCK_HZ) - 1)
        self._configure(_CONFIG, _RUN_IN_SLEEP | _RUN_WHILE_HALTED)
        self._start()

    def _configure(self, offset: int, value: int) -> None:
        if not self.values[_RUNSTATUS]:
            self.values[offset] = value

    def _start(self) -> None:
        if not self.values[_RUNSTATUS]:
            self.values[_RUNSTATUS] = 1
            if self.values[_CONFIG] & _RUN_WHILE_HALTED:
                self.timeline.paused_by_halt.discard(self.time_out)
            else:
                self.timeline.paused_by_halt.add(self.time_out)
            self._reload()

    def _request_reload(self, bit: int, key: int) -> None:
        if key == _RELOAD_KEY and self.values[_RUNSTATUS]:
            self.values[_REQSTATUS] &= ~bit
            if not self.values[_REQSTATUS]:
                self._reload()

    def _reload(self) -> None:
        self.values[_REQSTATUS] = self.values[_RREN]
        ticks = (self.values[_CRV] + 1) * TICKS_PER_S // SLOW_CLOCK_HZ
        self._due_awake = self._awake_ticks() + ticks
        self.timeline.set_alarm(self.time_out, self.timeline.now() + ticks)

    def _awake_ticks(self) -> int:
        return self.timeline.now() - self.timeline.idle_ticks

    def time_out(self) -> None:
        if not self.values[_CONFIG] & _RUN_IN_SLEEP and (left := self._due_awake - self._awake_ticks()) > 0:
            self.timeline.set_alarm(self.time_out, self.timeline.now() + max(left, _LOOK_TICKS))
            return
        self.raise_event(_TIMEOUT)
        grace = _GRACE_PERIODS * TICKS_PER_S // SLOW_CLOCK_HZ if self.values[INTEN] else 0
        self.timeline.set_alarm(self._reset_chip, self.timeline.now() + grace)
