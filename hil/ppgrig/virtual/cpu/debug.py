"""The core's debug units: halting debug and the FPB here, with the DWT and the rest beside them.

A system reset leaves them alone. Only a loss of power resets them.
"""

from functools import partial

from ppgrig.virtual.cpu import coresight, registers
from ppgrig.virtual.cpu.core import HALTED, Core, State
from ppgrig.virtual.cpu.coresight import DWT, ETM, FPB, ITM, ROM_TABLE, SCS, TPIU
from ppgrig.virtual.cpu.dwt import Dwt
from ppgrig.virtual.cpu.registers import CONTROL, PC, XPSR
from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.registers import RegisterPage

__all__ = ["DHCSR", "ROM_TABLE", "SCS", "Debug"]

DHCSR = 0xDF0

_DCRSR, _DCRDR, _DEMCR = 0xDF4, 0xDF8, 0xDFC
_C_DEBUGEN, _C_HALT, _C_STEP, _C_MASKINTS = 1, 2, 4, 8

# DCRSR's register numbers.
_SELECT_SP, _SELECT_PC, _SELECT_XPSR, _SELECT_SPECIAL = 13, 15, 16, 20
_PLAIN_REGISTERS = (
    dict(enumerate((*registers.R, registers.SP, registers.LR, PC, XPSR)))
    | {33: registers.FPSCR}
    | dict(enumerate(registers.S, start=64))
)
_STACK_POINTERS = {17: registers.MSP, 18: registers.PSP}
_MASKS = (registers.PRIMASK, registers.BASEPRI, registers.FAULTMASK)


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
        coresight.identify(self, 0x003)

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
        self._core.meter.pause()


class Debug:
    def __init__(self, core: Core, system_control: RegisterPage) -> None:
        self._core, self._meter = core, core.meter
        self.dwt, self._fpb = Dwt(core), Fpb(core)
        self._controls = self._data = self._instructions_seen = 0
        self.was_reset = False
        system_control.readers |= {
            DHCSR: self._read_status,
            _DCRDR: lambda: self._data,
            _DEMCR: lambda: core.meter.demcr,
        }
        system_control.writers |= {
            DHCSR: self._write_controls,
            _DCRSR: self._transfer_register,
            _DCRDR: partial(setattr, self, "_data"),
            _DEMCR: self._write_demcr,
        }
        coresight.identify(system_control, 0x00C)
        self.pages = {
            ITM: coresight.itm(),
            DWT: self.dwt,
            FPB: self._fpb,
            TPIU: coresight.trace_unit(0x9A1),
            ETM: coresight.trace_unit(0x925),
            ROM_TABLE: coresight.rom_table(),
        }

    def lose_power(self) -> None:
        self._controls = self._meter.demcr = self._meter.dfsr = 0
        self._meter.debug_enabled = self._meter.debugger_masks_interrupts = False
        self.dwt.reset()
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
        self._meter.debug_enabled = bool(value)
        self._meter.debugger_masks_interrupts = bool(value & _C_MASKINTS)
        if core.state is State.HALTED and not value & _C_HALT:
            core.state = State.RUNNING
            if value & _C_STEP:
                core.step()
        elif value & _C_HALT and core.state not in (State.HALTED, State.IN_RESET):
            core.halt(HALTED)

    def _write_demcr(self, value: int) -> None:
        self._meter.demcr = value & 0x010F_07F1
        self.dwt.follow_enables()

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
            primask, basepri, faultmask = map(meter.get_hidden, _MASKS)
            return primask | basepri << 8 | faultmask << 16 | meter.get(CONTROL) << 24
        if selector in _STACK_POINTERS:
            return meter.get_hidden(_STACK_POINTERS[selector])
        return meter.get(_PLAIN_REGISTERS[selector]) if selector in _PLAIN_REGISTERS else 0

    def _write_register(self, selector: int, value: int) -> None:
        meter = self._meter
        if selector == _SELECT_PC:
            registers.set_pc(meter, value)
        elif selector == _SELECT_XPSR:
            meter.set_mode(value, meter.get(CONTROL))
        elif selector == _SELECT_SPECIAL:
            with registers.privileged(meter):
                for index, register in enumerate(_MASKS):
                    meter.set(register, value >> 8 * index & 0xFF)
            meter.set_mode(meter.get(XPSR), value >> 24 & 7)
        elif selector in _STACK_POINTERS:
            with registers.privileged(meter):
                meter.set(_STACK_POINTERS[selector], value & ~3)
        elif selector in _PLAIN_REGISTERS:
            meter.set(_PLAIN_REGISTERS[selector], value)
        if selector in (_SELECT_SP, _SELECT_XPSR, _SELECT_SPECIAL, *_STACK_POINTERS):
            meter.leave_block()  # so that the meter looks at the stack and the mode again
