"""The System Control Space at 0xE000E000: NVIC, SysTick, system control block and FPU set-up."""

from collections.abc import Callable
from functools import partial

from ppgrig.virtual.cpu import nvic as numbers
from ppgrig.virtual.cpu.core import Core
from ppgrig.virtual.cpu.mpu import Mpu
from ppgrig.virtual.cpu.nvic import FIRST_IRQ, IRQ_COUNT, PRIORITY_MASK
from ppgrig.virtual.cpu.registers import IPSR
from ppgrig.virtual.cpu.systick import SysTick
from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.registers import WORD_MASK, RegisterPage
from ppgrig.virtual.timeline import Timeline

_ICTR, _ACTLR, _ISER, _ICER, _ISPR, _ICPR, _IABR, _IPR = (
    0x004,
    0x008,
    0x100,
    0x180,
    0x200,
    0x280,
    0x300,
    0x400,
)
_CPUID, _ICSR, _VTOR, _AIRCR, _SCR, _CCR, _SHPR, _SHCSR = (
    0xD00,
    0xD04,
    0xD08,
    0xD0C,
    0xD10,
    0xD14,
    0xD18,
    0xD24,
)
_CFSR, _HFSR, _DFSR, _MMFAR, _BFAR, _AFSR, _CPACR = 0xD28, 0xD2C, 0xD30, 0xD34, 0xD38, 0xD3C, 0xD88
_STIR, _FPCCR, _FPCAR, _FPDSCR, _MVFR = 0xF00, 0xF34, 0xF38, 0xF3C, 0xF40

_FEATURES = (0x30, 0x200, 0x10_0000, 0, 0x10_0030, 0, 0x100_0000, 0)
_INSTRUCTION_SET = (0x0114_1110, 0x0211_2000, 0x2123_2231, 0x0111_1131, 0x0131_0132, 0)
_NO_CACHES = (0, 0, 0, 0)
_CONSTANTS = {
    _ICTR: 1,
    _CPUID: 0x410F_C241,
    _AFSR: 0,
    _MVFR: 0x1011_0021,
    _MVFR + 4: 0x1100_0011,
    _MVFR + 8: 0,
} | {0xD40 + 4 * index: value for index, value in enumerate(_FEATURES + _INSTRUCTION_SET + _NO_CACHES)}
_RESET_VALUES = {_CCR: 0x200, _FPCCR: 0xC000_0000} | dict.fromkeys((_ACTLR, _SCR, _CPACR, _FPCAR, _FPDSCR), 0)
_IRQS = (1 << IRQ_COUNT) - 1 << FIRST_IRQ
_FAULTS = 0b111 << numbers.MEM_MANAGE
_ICSR_PENDING_BITS = {numbers.NMI: 31, numbers.PENDSV: 28, numbers.SYSTICK: 26}
_SHCSR_ACTIVE_BITS = {
    numbers.MEM_MANAGE: 0,
    numbers.BUS_FAULT: 1,
    numbers.USAGE_FAULT: 3,
    numbers.SVCALL: 7,
    numbers.PENDSV: 10,
    numbers.SYSTICK: 11,
}


class SystemControl(RegisterPage):
    def __init__(self, core: Core, timeline: Timeline, request_reset: Callable[[], None]) -> None:
        super().__init__(_RESET_VALUES)
        self._core, self._nvic, self._request_reset = core, core.nvic, request_reset
        self._systick = SysTick(self, timeline, core.nvic)
        self._mpu = Mpu(self)
        self.add_constants(_CONSTANTS)
        self.readers |= {
            _ICSR: self._read_icsr,
            _VTOR: lambda: core.vtor,
            _AIRCR: lambda: 0xFA05_0000 | self._nvic.priority_group << 8,
            _SHCSR: self._read_shcsr,
            _MMFAR: lambda: core.bfar,
            _BFAR: lambda: core.bfar,
        }
        self.writers |= {
            _ICSR: self._write_icsr,
            _VTOR: lambda value: setattr(core, "vtor", value & ~0x7F),
            _AIRCR: self._write_aircr,
            _SCR: self._write_scr,
            _CCR: self._write_ccr,
            _SHCSR: self._write_shcsr,
            _CPACR: self._write_cpacr,
            _STIR: lambda irq: self._nvic.pend(1 << FIRST_IRQ + (irq & 0x1FF) & _IRQS),
        }
        for offset, name in ((_CFSR, "cfsr"), (_HFSR, "hfsr"), (_DFSR, "dfsr")):
            self.readers[offset] = partial(getattr, core, name)
            self.writers[offset] = partial(self._clear_status, name)
        self.refuse_bits(_FPDSCR, WORD_MASK, "a default floating-point mode other than IEEE")
        for word in range(8):
            self._add_irq_word(4 * word, FIRST_IRQ + 32 * word)
        for first in range(4, FIRST_IRQ + IRQ_COUNT, 4):
            offset = _SHPR + first - 4 if first < FIRST_IRQ else _IPR + first - FIRST_IRQ
            self.readers[offset] = partial(self._read_priorities, first)
            self.writers[offset] = partial(self._write_priorities, first)
        self.add_constants(dict.fromkeys(range(_IPR + IRQ_COUNT, _IPR + 240, 4), 0))

    def reset(self) -> None:
        super().reset()
        self._systick.reset()
        self._mpu.reset()

    def write_lanes(self, offset: int, value: int, lanes: int) -> None:
        acts_on_ones = _ISER <= offset < _IPR or offset in (_ICSR, _CFSR, _HFSR, _DFSR)
        self.write(offset, value if acts_on_ones else self.read(offset) & ~lanes | value)

    def _add_irq_word(self, offset: int, first: int) -> None:
        nvic = self._nvic

        def enable(bits: int) -> None:
            nvic.enabled |= bits << first & _IRQS
            nvic.reconsider()

        def disable(bits: int) -> None:
            nvic.enabled &= ~(bits << first)

        self.readers[_ISER + offset] = self.readers[_ICER + offset] = lambda: (
            nvic.enabled >> first & WORD_MASK
        )
        self.readers[_ISPR + offset] = self.readers[_ICPR + offset] = lambda: (
            nvic.pending >> first & WORD_MASK
        )
        self.readers[_IABR + offset] = lambda: nvic.active >> first & WORD_MASK
        self.writers[_ISER + offset], self.writers[_ICER + offset] = enable, disable
        self.repeatable |= {_ISER + offset, _ICER + offset, _ICPR + offset}
        self.writers[_ISPR + offset] = lambda bits: nvic.pend(bits << first & _IRQS)
        self.writers[_ICPR + offset] = lambda bits: nvic.unpend(bits << first)

    def _read_priorities(self, first: int) -> int:
        return int.from_bytes(self._nvic.priorities[first : first + 4], "little")

    def _write_priorities(self, first: int, value: int) -> None:
        self._nvic.priorities[first : first + 4] = [
            byte & PRIORITY_MASK for byte in value.to_bytes(4, "little")
        ]
        self._nvic.reconsider()

    def _clear_status(self, name: str, bits: int) -> None:
        setattr(self._core, name, getattr(self._core, name) & ~bits)

    def _read_icsr(self) -> int:
        nvic = self._nvic
        value = self._core.meter.get(IPSR) | (nvic.active.bit_count() <= 1) << 11 | nvic.most_urgent() << 12
        return value | bool(nvic.pending & _IRQS) << 22 | _gather(nvic.pending, _ICSR_PENDING_BITS)

    def _write_icsr(self, value: int) -> None:
        for exception, bit in _ICSR_PENDING_BITS.items():
            if value >> bit & 1:
                self._nvic.pend(1 << exception)
            elif value >> bit - 1 & 1 and exception != numbers.NMI:
                self._nvic.unpend(1 << exception)

    def _write_aircr(self, value: int) -> None:
        if value >> 16 == 0x05FA:
            self._nvic.priority_group = value >> 8 & 7
            if value & 0b101:
                self._request_reset()

    def _write_scr(self, value: int) -> None:
        self.values[_SCR] = value & 0x16
        self._core.sleep_on_exit, self._nvic.event_on_pend = bool(value & 2), bool(value & 0x10)

    def _write_ccr(self, value: int) -> None:
        if value & 1 << 3:
            raise Unsupported("trapping unaligned accesses")
        self.values[_CCR] = value & 0x31B
        self._core.meter.trap_divide_by_zero = bool(value & 1 << 4)

    def _read_shcsr(self) -> int:
        return (self._nvic.enabled & _FAULTS) << 12 | _gather(self._nvic.active, _SHCSR_ACTIVE_BITS)

    def _write_shcsr(self, value: int) -> None:
        self._nvic.enabled = self._nvic.enabled & ~_FAULTS | value >> 12 & _FAULTS

    def _write_cpacr(self, value: int) -> None:
        self.values[_CPACR] = value & 0xF0_0000
        self._core.engine.enable_fpu(bool(value & 1 << 20))


def _gather(exceptions: int, bits: dict[int, int]) -> int:
    return sum((exceptions >> exception & 1) << bit for exception, bit in bits.items())
