"""The data watchpoint and trace unit: the cycle counter, the sampled PC and four watchpoints."""

from functools import partial

from ppgrig.virtual.cpu.core import Core, State
from ppgrig.virtual.cpu.coresight import identify
from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.registers import WORD_MASK, RegisterPage

_CTRL, _CYCCNT, _PCSR = 0x000, 0x004, 0x01C
_EVENT_COUNTERS, _COMPARATORS = range(0x008, 0x01C, 4), range(0x020, 0x060, 16)
_COMP, _MASK, _FUNCTION = 0, 4, 8
_TRCENA, _MATCHED = 1 << 24, 1 << 24
_READ, _WRITE = 1, 2
_WATCHED_ACCESSES = {5: _READ, 6: _WRITE, 7: _READ | _WRITE}  # by FUNCTION
_WATCHES_PC, _MATCHES_NO_ADDRESS = 4, 0x180


class Dwt(RegisterPage):
    """The firmware's own reads of CYCCNT are answered in C."""

    def __init__(self, core: Core) -> None:
        fields = [offset + field for offset in _COMPARATORS for field in (_COMP, _MASK, _FUNCTION)]
        super().__init__({_CTRL: 0x4000_0000} | dict.fromkeys(fields, 0))
        self._core, self._meter = core, core.meter
        self.counter_writes = 0  # by the firmware, that changed or stopped a running CYCCNT
        self.readers |= {_CYCCNT: self._count, _PCSR: self._sample_pc}
        self.writers |= {_CTRL: self._write_control, _CYCCNT: self._count_from}
        self.writers |= {offset: partial(self._write_comparator, offset) for offset in fields}
        for offset in _EVENT_COUNTERS:
            self.readers[offset], self.writers[offset] = self._read_event_counter, lambda _value: None
        for index, offset in enumerate(_COMPARATORS):
            self.readers[offset + _FUNCTION] = partial(self._read_function, index)
        identify(self, 0x002)

    def reset(self) -> None:
        super().reset()
        self._count_from(0)
        self._arm()

    def follow_enables(self) -> None:
        self._count_from(self._count())
        self._arm()

    def _cycles_counted(self) -> int:
        return self._meter.cycles - self._meter.cycles_ahead if self._meter.cyccnt_running else 0

    def _count(self) -> int:
        return self._meter.cyccnt_offset + self._cycles_counted() & WORD_MASK

    def _count_from(self, count: int) -> None:
        meter = self._meter
        runs = bool(meter.demcr & _TRCENA and self.values[_CTRL] & 1)
        if meter.executing and meter.cyccnt_running and (not runs or count != self._count()):
            self.counter_writes += 1
        meter.cyccnt_running = runs
        meter.cyccnt_offset = count - self._cycles_counted() & WORD_MASK

    def _write_control(self, value: int) -> None:
        self.values[_CTRL] = 0x4000_0000 | value & 0x7F_1FFF
        self._count_from(self._count())

    def _write_comparator(self, offset: int, value: int) -> None:
        self.values[offset] = value & {_COMP: WORD_MASK, _MASK: 0xF, _FUNCTION: 0xF_FDAF}[offset % 16]
        self._arm()
        halts = offset % 16 == _FUNCTION and _WATCHES_PC <= value & 0xF <= max(_WATCHED_ACCESSES)
        if halts and (value & 0xF == _WATCHES_PC or value & _MATCHES_NO_ADDRESS):
            raise Unsupported("a watchpoint on anything but the address of data")

    def _arm(self) -> None:
        for index, offset in enumerate(_COMPARATORS):
            function, ignored = self.values[offset + _FUNCTION], (1 << self.values[offset + _MASK]) - 1
            is_on = self._meter.demcr & _TRCENA and not function & _MATCHES_NO_ADDRESS
            address, accesses = self.values[offset], _WATCHED_ACCESSES.get(function & 0xF, 0) if is_on else 0
            self._meter.set_watchpoint(index, address & ~ignored, address | ignored, accesses)

    def _read_function(self, index: int) -> int:
        matched = self._meter.watchpoints_matched >> index & 1
        self._meter.watchpoints_matched &= ~(1 << index)
        return self.values[_COMPARATORS[index] + _FUNCTION] | _MATCHED * matched

    def _sample_pc(self) -> int:
        return WORD_MASK if self._core.state is State.HALTED else self._meter.pc()

    def _read_event_counter(self) -> int:
        if self.values[_CTRL] & 0x3E_0000:
            raise Unsupported("the DWT's 8-bit event counters")
        return 0
