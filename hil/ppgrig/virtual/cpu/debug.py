"""The core's debug units: halting debug, DWT, FPB, and the ROM table that lists them.

A system reset leaves them alone. Only a loss of power resets them.
"""

from functools import partial

from ppgrig.virtual.cpu import registers
from ppgrig.virtual.cpu.core import HALTED, Core, State
from ppgrig.virtual.cpu.registers import CONTROL, PC, XPSR
from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.registers import WORD_MASK, RegisterPage

ITM, DWT, FPB, SCS, ROM_TABLE = 0xE000_0000, 0xE000_1000, 0xE000_2000, 0xE000_E000, 0xE00F_F000
DHCSR = 0xDF0

_DCRSR, _DCRDR, _DEMCR = 0xDF4, 0xDF8, 0xDFC
_C_DEBUGEN, _C_HALT, _C_STEP, _C_MASKINTS = 1, 2, 4, 8
_TRCENA = 1 << 24
_LOCK_ACCESS, _LOCK_STATUS = 0xFB0, 0xFB4

# DCRSR's register numbers.
_SELECT_PC, _SELECT_XPSR, _SELECT_SPECIAL = 15, 16, 20
_PLAIN_REGISTERS = (
    dict(enumerate((*registers.R, registers.SP, registers.LR, PC, XPSR)))
    | {33: registers.FPSCR}
    | dict(enumerate(registers.S, start=64))
)
_STACK_POINTERS = {17: registers.MSP, 18: registers.PSP}


def _identify(page: RegisterPage, part: int, component_class: int = 0xE) -> None:
    """The CoreSight ID registers of a part by Arm, one byte in each word."""
    identity = (4, 0, 0, 0, part & 0xFF, 0xB0 | part >> 8, 0x0B, 0, 0x0D, component_class << 4, 0x05, 0xB1)
    page.add_constants(dict.fromkeys(range(_LOCK_ACCESS, 0xFD0, 4), 0))
    page.add_constants({0xFD0 + 4 * index: value for index, value in enumerate(identity)})


class Dwt(RegisterPage):
    """The firmware's own reads of CYCCNT are answered in C."""

    _CTRL, _CYCCNT, _PCSR = 0x000, 0x004, 0x01C
    _EVENT_COUNTERS = range(0x008, 0x01C, 4)
    _COMPARATORS = range(0x020, 0x060, 16)

    def __init__(self, core: Core) -> None:
        comparators = {offset + field: 0 for offset in self._COMPARATORS for field in (0, 4, 8)}
        super().__init__({self._CTRL: 0x4000_0000} | comparators)
        self._core, self._meter = core, core.meter
        self.readers |= {self._CYCCNT: self._count, self._PCSR: self._sample_pc}
        self.writers |= {self._CTRL: self._write_control, self._CYCCNT: self._count_from}
        for offset in self._EVENT_COUNTERS:
            self.readers[offset], self.writers[offset] = self._read_event_counter, lambda _value: None
        for offset in self._COMPARATORS:
            self.refuse_bits(offset + 8, 0xF, "watchpoints")
        _identify(self, 0x002)

    def reset(self) -> None:
        super().reset()
        self._count_from(0)

    def follow_enables(self) -> None:
        self._count_from(self._count())

    def _cycles_counted(self) -> int:
        return self._meter.cycles - self._meter.cycles_ahead if self._meter.cyccnt_running else 0

    def _count(self) -> int:
        return self._meter.cyccnt_offset + self._cycles_counted() & WORD_MASK

    def _count_from(self, count: int) -> None:
        self._meter.cyccnt_running = bool(self._core.demcr & _TRCENA and self.values[self._CTRL] & 1)
        self._meter.cyccnt_offset = count - self._cycles_counted() & WORD_MASK

    def _write_control(self, value: int) -> None:
        self.values[self._CTRL] = 0x4000_0000 | value & 0x7F_1FFF
        self.follow_enables()

    def _sample_pc(self) -> int:
        return WORD_MASK if self._core.state is State.HALTED else self._meter.get(PC)

    def _read_event_counter(self) -> int:
        if self.values[self._CTRL] & 0x3E_0000:
            raise Unsupported("the DWT's 8-bit event counters")
        return 0


class Fpb(RegisterPage):
    _CTRL, _REMAP = 0x000, 0x004
    _CODE_COMPARATORS, _ALL_COMPARATORS = range(0x008, 0x020, 4), range(0x008, 0x028, 4)

    def __init__(self, core: Core) -> None:
        super().__init__(
            {self._CTRL: 0x260, self._REMAP: 0x2000_0000} | dict.fromkeys(self._ALL_COMPARATORS, 0)
        )
        self._core = core
        self.writers[self._CTRL] = self._write_control
        self.writers |= {offset: partial(self._write_comparator, offset) for offset in self._ALL_COMPARATORS}
        _identify(self, 0x003)

    def reset(self) -> None:
        super().reset()
        self._arm()

    def _write_control(self, value: int) -> None:
        if value & 2:
            self.values[self._CTRL] = 0x260 | value & 1
            self._arm()

    def _write_comparator(self, offset: int, value: int) -> None:
        if value & 1 and not value >> 30:
            raise Unsupported("patching flash")
        self.values[offset] = value
        self._arm()

    def _arm(self) -> None:
        comparators = [self.values[offset] for offset in self._CODE_COMPARATORS]
        self._core.breakpoints = frozenset(
            (value & 0x1FFF_FFFC) + 2 * half
            for value in comparators
            for half in (0, 1)
            if value & self.values[self._CTRL] & 1 and value >> 30 + half & 1
        )
        self._core.meter.limit = 0


class Debug:
    def __init__(self, core: Core, system_control: RegisterPage) -> None:
        self._core, self._meter = core, core.meter
        self._dwt, self._fpb = Dwt(core), Fpb(core)
        self._controls = self._data = self._instructions_seen = 0
        self.was_reset = False
        system_control.readers |= {
            DHCSR: self._read_status,
            _DCRDR: lambda: self._data,
            _DEMCR: lambda: core.demcr,
        }
        system_control.writers |= {
            DHCSR: self._write_controls,
            _DCRSR: self._transfer_register,
            _DCRDR: partial(setattr, self, "_data"),
            _DEMCR: self._write_demcr,
        }
        _identify(system_control, 0x00C)
        self.pages = {ITM: _idle_itm(), DWT: self._dwt, FPB: self._fpb, ROM_TABLE: _rom_table()}

    def lose_power(self) -> None:
        self._controls = self._core.demcr = self._core.dfsr = 0
        self._core.debug_enabled = self._core.debugger_masks_interrupts = False
        self._dwt.reset()
        self._fpb.reset()

    def _read_status(self) -> int:
        state, retired = self._core.state, self._meter.instructions != self._instructions_seen
        halted = state is State.HALTED
        value = self._controls | halted * _C_HALT | 1 << 16 | halted << 17 | self._core.asleep << 18
        value |= (state is State.LOCKED_UP) << 19 | retired << 24 | self.was_reset << 25
        self.was_reset, self._instructions_seen = state is State.IN_RESET, self._meter.instructions
        return value

    def _write_controls(self, value: int) -> None:
        if value >> 16 != 0xA05F:
            return
        core = self._core
        value = value if value & _C_DEBUGEN else 0
        self._controls = value & (_C_DEBUGEN | _C_STEP | _C_MASKINTS)
        core.debug_enabled, core.debugger_masks_interrupts = bool(value), bool(value & _C_MASKINTS)
        if core.state is State.HALTED and not value & _C_HALT:
            core.state = State.RUNNING
            if value & _C_STEP:
                core.step()
        elif value & _C_HALT and core.state not in (State.HALTED, State.IN_RESET):
            core.halt(HALTED)

    def _write_demcr(self, value: int) -> None:
        self._core.demcr = value & 0x010F_07F1
        self._dwt.follow_enables()

    def _transfer_register(self, value: int) -> None:
        if self._core.state is not State.HALTED:
            return
        if value & 1 << 16:
            self._write_register(value & 0x7F, self._data)
        else:
            self._data = self._read_register(value & 0x7F)

    def _read_register(self, selector: int) -> int:
        meter = self._meter
        if selector == _SELECT_SPECIAL:
            primask, basepri, faultmask = registers.masks(meter)
            return primask | basepri << 8 | faultmask << 16 | meter.get(CONTROL) << 24
        if selector in _STACK_POINTERS:
            with registers.privileged(meter):
                return meter.get(_STACK_POINTERS[selector])
        return meter.get(_PLAIN_REGISTERS[selector]) if selector in _PLAIN_REGISTERS else 0

    def _write_register(self, selector: int, value: int) -> None:
        meter = self._meter
        if selector == _SELECT_PC:
            registers.set_pc(meter, value)
        elif selector == _SELECT_XPSR:
            registers.set_mode(meter, value, meter.get(CONTROL))
        elif selector == _SELECT_SPECIAL:
            with registers.privileged(meter):
                for index, register in enumerate((registers.PRIMASK, registers.BASEPRI, registers.FAULTMASK)):
                    meter.set(register, value >> 8 * index & 0xFF)
            registers.set_mode(meter, meter.get(XPSR), value >> 24 & 7)
        elif selector in _STACK_POINTERS:
            with registers.privileged(meter):
                meter.set(_STACK_POINTERS[selector], value & ~3)
        elif selector in _PLAIN_REGISTERS:
            meter.set(_PLAIN_REGISTERS[selector], value)


def _idle_itm() -> RegisterPage:
    """Enough for CMSIS's ITM_SendChar to see that no debugger has turned tracing on."""
    trace_enable, trace_privilege, trace_control = 0xE00, 0xE40, 0xE80
    page = RegisterPage(dict.fromkeys((trace_enable, trace_privilege, trace_control), 0))
    page.refuse_bits(trace_control, 1, "ITM trace")
    _identify(page, 0x001)
    return page


def _rom_table() -> RegisterPage:
    page = RegisterPage({})
    entries = [base - ROM_TABLE & WORD_MASK | 3 for base in (SCS, DWT, FPB)]
    page.add_constants(dict.fromkeys(range(0, _LOCK_ACCESS, 4), 0))
    page.add_constants({4 * index: entry for index, entry in enumerate(entries)})
    _identify(page, 0x4C4, component_class=1)
    return page
