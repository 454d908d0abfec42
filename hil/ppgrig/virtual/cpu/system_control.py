"""The System Control Space at 0xE000E000: NVIC, SysTick, system control block, MPU and FPU set-up."""

from collections.abc import Callable
from functools import partial

from ppgrig.virtual.cpu.core import Core
from ppgrig.virtual.cpu.systick import SysTick
from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.registers import RegisterPage
from ppgrig.virtual.timeline import Timeline

_ICTR, _ACTLR, _ISER, _ICER, _ISPR, _ICPR, _IABR = 0x004, 0x008, 0x100, 0x180, 0x200, 0x280, 0x300
_IPR, _CPUID, _ICSR, _VTOR, _AIRCR, _SCR, _CCR = 0x400, 0xD00, 0xD04, 0xD08, 0xD0C, 0xD10, 0xD14
_SHPR, _CFSR, _HFSR, _DFSR, _MMFAR, _BFAR, _AFSR = 0xD18, 0xD28, 0xD2C, 0xD30, 0xD34, 0xD38, 0xD3C
_CPACR, _MPU_TYPE, _STIR, _FPCCR, _FPCAR, _FPDSCR, _MVFR = 0xD88, 0xD90, 0xF00, 0xF34, 0xF38, 0xF3C, 0xF40
_ASPEN, _UNALIGN_TRP = 1 << 31, 1 << 3

_FEATURES = (0x30, 0x200, 0x10_0000, 0, 0x10_0030, 0, 0x100_0000, 0)
_INSTRUCTION_SET = (0x0114_1110, 0x0211_2000, 0x2123_2231, 0x0111_1131, 0x0131_0132, 0)
_NO_CACHES = (0, 0, 0, 0)
_CONSTANTS = {
    _ICTR: 1,
    _CPUID: 0x410F_C241,
    _AFSR: 0,
    _MPU_TYPE: 0x800,
    _MVFR: 0x1011_0021,
    _MVFR + 4: 0x1100_0011,
    _MVFR + 8: 0,
} | {0xD40 + 4 * index: value for index, value in enumerate(_FEATURES + _INSTRUCTION_SET + _NO_CACHES)}
_RESET_VALUES = {_FPCCR: 0xC000_0000} | dict.fromkeys((_ACTLR, _CPACR, _FPCAR, _FPDSCR), 0)
# The NVIC's, ICSR, the handlers' priorities with SHCSR, and the MPU's are kept in native/nvic.c and mpu.c.
_NATIVE = (*range(_ISER, _IPR + 240, 4), _ICSR, *range(_SHPR, _CFSR, 4), *range(_MPU_TYPE + 4, 0xDBC, 4))


class SystemControl(RegisterPage):
    def __init__(self, core: Core, timeline: Timeline, request_reset: Callable[[], None]) -> None:
        super().__init__(_RESET_VALUES)
        self._core, self._request_reset = core, request_reset
        self._meter = meter = core.meter
        self._systick = SysTick(self, timeline, meter, core.nvic)
        self.add_constants(_CONSTANTS)
        self.readers |= {offset: partial(meter.read_system, offset) for offset in _NATIVE}
        self.writers |= {offset: partial(meter.write_system, offset) for offset in (*_NATIVE, _STIR)}
        self.repeatable.update(range(_ISER, _ISPR, 4), range(_ICPR, _IABR, 4), (_SCR,))
        self.readers[_AIRCR] = lambda: 0xFA05_0000 | meter.priority_group << 8
        self.writers |= {
            _VTOR: lambda value: setattr(meter, "vtor", value & ~0x7F),
            _AIRCR: self._write_aircr,
            _SCR: lambda value: setattr(meter, "scr", value & 0x16),
            _CCR: self._write_ccr,
            _CPACR: self._write_cpacr,
            _FPCCR: self._write_fpccr,
            _FPDSCR: self._write_fpdscr,
        }
        statuses = {_CFSR: "cfsr", _HFSR: "hfsr", _DFSR: "dfsr"}
        addresses = dict.fromkeys((_MMFAR, _BFAR), "fault_address")
        for offset, name in ({_VTOR: "vtor", _SCR: "scr", _CCR: "ccr"} | statuses | addresses).items():
            self.readers[offset] = partial(getattr, meter, name)
        self.writers |= {offset: partial(self._clear_status, name) for offset, name in statuses.items()}
        self.writers |= {offset: partial(setattr, meter, name) for offset, name in addresses.items()}

    def reset(self) -> None:
        super().reset()
        self._systick.reset()
        self._meter.reset_system()

    def write_lanes(self, offset: int, value: int, lanes: int) -> None:
        acts_on_ones = _ISER <= offset < _IPR or offset in (_ICSR, _CFSR, _HFSR, _DFSR)
        self.write(offset, value if acts_on_ones else self.read(offset) & ~lanes | value)

    def _clear_status(self, name: str, bits: int) -> None:
        setattr(self._meter, name, getattr(self._meter, name) & ~bits)

    def _write_aircr(self, value: int) -> None:
        if value >> 16 == 0x05FA:
            self._meter.priority_group = value >> 8 & 7
            if value & 0b101:
                self._request_reset()

    def _write_ccr(self, value: int) -> None:
        self._meter.ccr = value & 0x31B
        if value & _UNALIGN_TRP:
            self._meter.review_grants()

    def _write_cpacr(self, value: int) -> None:
        self.values[_CPACR] = value & 0xF0_0000
        self._core.engine.enable_fpu(bool(value & 1 << 20))

    def _write_fpccr(self, value: int) -> None:
        """The FPU's registers are stacked at once, so no lazy stacking is ever under way."""
        self.values[_FPCCR] = value & 0xC000_0000
        self._meter.stacks_fpu = bool(value & _ASPEN)

    def _write_fpdscr(self, value: int) -> None:
        self.values[_FPDSCR] = value & 0x07C0_0000
        if self.values[_FPDSCR]:
            raise Unsupported("a default floating-point mode other than IEEE")
