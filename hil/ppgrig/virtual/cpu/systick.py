"""The SysTick timer, worked out from virtual time."""

from ppgrig.virtual.cpu._meter import Meter
from ppgrig.virtual.cpu.nvic import SYSTICK, Nvic
from ppgrig.virtual.registers import RegisterPage
from ppgrig.virtual.timeline import Timeline

_CSR, _RVR, _CVR, _CALIB = 0x010, 0x014, 0x018, 0x01C
_ENABLE, _TICKINT, _CLKSOURCE, _COUNTFLAG = 1, 2, 4, 1 << 16
_NO_REFERENCE_CLOCK = 0xC000_0000


class SysTick:
    def __init__(self, page: RegisterPage, timeline: Timeline, meter: Meter, nvic: Nvic) -> None:
        self._timeline, self._meter, self._nvic, self._count = timeline, meter, nvic, meter.systick_count
        page.readers |= {_CSR: self._read_control, _RVR: lambda: self._reload, _CVR: self._count}
        page.writers |= {_CSR: self._write_control, _RVR: self._write_reload, _CVR: self._clear}
        page.add_constants({_CALIB: _NO_REFERENCE_CLOCK})
        page.restless.add(_CVR)
        timeline.paused_by_halt.add(self._reach_zero)
        self.reset()

    def reset(self) -> None:
        self._control = self._reload = 0
        self._meter.start_systick(0, 0)

    def _read_control(self) -> int:
        value = self._control | _CLKSOURCE
        self._control &= ~_COUNTFLAG
        return value

    def _write_control(self, value: int) -> None:
        count = self._count()
        self._control = self._control & _COUNTFLAG | value & (_ENABLE | _TICKINT)
        self._count_from(count)
        self._note_cause()

    def _write_reload(self, value: int) -> None:
        count, self._reload = self._count(), value & 0xFF_FFFF
        self._count_from(count)

    def _clear(self, _value: int) -> None:
        self._control &= ~_COUNTFLAG
        self._count_from(0)
        self._note_cause()

    def _note_cause(self) -> None:
        """Timed code that starts the timer has asked for its next interrupt."""
        if self._control & _ENABLE and self._control & _TICKINT:
            self._nvic.owe(SYSTICK)

    def _count_from(self, count: int) -> None:
        self._meter.start_systick(count, self._reload + 1 if self._control & _ENABLE else 0)
        if self._control & _ENABLE and (count or self._reload):
            self._timeline.set_alarm(self._reach_zero, self._timeline.now() + (count or self._reload + 1))
        else:
            self._timeline.cancel(self._reach_zero)

    def _reach_zero(self) -> None:
        self._control |= _COUNTFLAG
        if self._control & _TICKINT:
            self._nvic.pend(SYSTICK)
        self._count_from(0)
