"""The core's states, and what the meter leaves to Python: resets, halts and the causes of faults."""

from collections.abc import Callable

from ppgrig.virtual.cpu import registers
from ppgrig.virtual.cpu.engine import Engine
from ppgrig.virtual.cpu.nvic import BUS_FAULT, HARD_FAULT, MEM_MANAGE, USAGE_FAULT, Nvic
from ppgrig.virtual.cpu.registers import EPSR, FAULTMASK, LR, PC, THUMB
from ppgrig.virtual.cpu.states import State, Stop
from ppgrig.virtual.errors import BusError, NotModelled
from ppgrig.virtual.memory import Memory

__all__ = ["BKPT", "HALTED", "Core", "State"]

# Bits of CFSR, HFSR, DFSR and DEMCR.
_IACCVIOL, _DACCVIOL, _MMARVALID, _IBUSERR, _PRECISERR, _BFARVALID = 1, 2, 1 << 7, 1 << 8, 1 << 9, 1 << 15
_UNDEFINSTR, _INVSTATE, _NOCP, _UNALIGNED, _DIVBYZERO = 1 << 16, 1 << 17, 1 << 19, 1 << 24, 1 << 25
_DEBUGEVT = 1 << 31
HALTED, BKPT, _DWTTRAP, _VCATCH, _EXTERNAL = 1, 2, 4, 8, 16
_VC_CORERESET = 1

_FAULTS: dict[int, tuple[int, int]] = {
    Stop.NO_COPROCESSOR: (USAGE_FAULT, _NOCP),
    Stop.DATA_ABORT: (USAGE_FAULT, _UNALIGNED),
    Stop.UNALIGNED: (USAGE_FAULT, _UNALIGNED),
    Stop.DIVIDE_BY_ZERO: (USAGE_FAULT, _DIVBYZERO),
    Stop.ACCESS_DENIED: (MEM_MANAGE, _DACCVIOL | _MMARVALID),
    Stop.UNPRIVILEGED: (BUS_FAULT, _PRECISERR | _BFARVALID),
}
_STATES = tuple(State)
_LIMIT, _DONE, _HALTED = int(Stop.LIMIT), int(Stop.DONE), int(Stop.HALTED)


class Core:
    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self.engine = Engine(memory)
        self.meter = self.engine.meter
        self.nvic = Nvic(self.meter)
        self.breakpoints: frozenset[int] = frozenset()
        self._last_not_modelled = ""

    @property
    def state(self) -> State:
        return _STATES[self.meter.state]

    @state.setter
    def state(self, state: State) -> None:
        self.meter.state = state.value

    @property
    def asleep(self) -> bool:
        return self.state in (State.WAITING_FOR_INTERRUPT, State.WAITING_FOR_EVENT)

    def reset(self) -> None:
        meter = self.meter
        self.engine.reset()
        self._last_not_modelled = ""
        meter.set_mode(0, 0)
        for register in (*registers.R, registers.PRIMASK, registers.BASEPRI, FAULTMASK, registers.PSP):
            meter.set(register, 0)
        meter.set(registers.MSP, int.from_bytes(self._memory.flash[0:4], "little") & ~3)
        meter.set(LR, 0xFFFF_FFFF)
        meter.set(PC, int.from_bytes(self._memory.flash[4:8], "little"))
        meter.reset()
        self.state = State.RUNNING
        if meter.debug_enabled and meter.demcr & _VC_CORERESET:
            self.halt(_VCATCH)

    def halt(self, reason: int) -> None:
        self.state = State.HALTED
        self.meter.dfsr |= reason
        self.meter.limit = 0

    def attend(self) -> None:
        self.meter.attend()

    def advance(self, deadline: int, until: Callable[[], object] | None) -> Stop | None:
        """Let time pass. DONE at the deadline or once `until` is true, HALTED, or None on a pause."""
        self.engine.prepare(self.breakpoints)
        try:
            stop = self.meter.advance(deadline, until)
        except (BusError, NotModelled) as error:
            self._refuse(error)
            return None
        if stop == _DONE:
            return Stop.DONE
        if stop == _HALTED:
            return Stop.HALTED
        if stop != _LIMIT:
            self._handle(stop)
        return None

    def step(self, reason: int = HALTED) -> None:
        meter = self.meter
        self.state = State.RUNNING
        start = meter.cycles, meter.instructions, meter.get(PC)
        if reason == HALTED:
            meter.attend()
        meter.stepping = True
        try:
            # The first try may only have found that the block needs translating again.
            while self.state is State.RUNNING and start == (meter.cycles, meter.instructions, meter.get(PC)):
                self.engine.prepare(self.breakpoints | {self.engine.address_after(start[2])})
                self._handle(meter.execute(meter.cycles + 1))
        except (BusError, NotModelled) as error:
            self._refuse(error)
        finally:
            meter.stepping = False
        if self.state is not State.HALTED or reason != HALTED:
            self.halt(reason)

    def _refuse(self, error: BusError | NotModelled) -> None:
        if not self.meter.aborted:
            raise error  # it came from an alarm, not from an instruction
        if isinstance(error, BusError):
            self.meter.fault_address = error.address
            self.meter.fault(BUS_FAULT, _PRECISERR | _BFARVALID)
            return
        self.halt(_EXTERNAL)
        # pyOCD resumes the core as it disconnects, and that must not raise the same error again.
        if str(error) != self._last_not_modelled:
            self._last_not_modelled = str(error)
            raise error

    def _handle(self, stop: int) -> None:
        meter, pc = self.meter, self.meter.get(PC)
        if stop in _FAULTS:
            meter.fault(*_FAULTS[stop])
        elif stop == Stop.WATCHPOINT:
            self.step(_DWTTRAP)
        elif stop == Stop.FETCH_FAILED:
            meter.fault(*((BUS_FAULT, _IBUSERR) if meter.may_execute(pc) else (MEM_MANAGE, _IACCVIOL)))
        elif stop == Stop.BKPT or (stop == Stop.AT_ADDRESS and pc in self.breakpoints):
            self._break()
        elif stop == Stop.AT_ADDRESS:
            if pc in self.engine.fpu_traps:
                meter.fault(USAGE_FAULT, _NOCP)
        elif stop != Stop.LIMIT:
            meter.fault(USAGE_FAULT, _UNDEFINSTR if meter.get(EPSR) & THUMB else _INVSTATE)

    def _break(self) -> None:
        if self.meter.debug_enabled:
            self.halt(BKPT)
        else:
            self.meter.dfsr |= BKPT
            self.meter.hfsr |= _DEBUGEVT
            self.meter.fault(HARD_FAULT, 0)
