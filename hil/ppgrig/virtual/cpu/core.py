"""The core's states and exceptions: everything that happens when Unicorn stops."""

from collections.abc import Callable
from enum import Enum, auto

from ppgrig.virtual.cpu import frames, registers
from ppgrig.virtual.cpu.engine import Engine, Stop
from ppgrig.virtual.cpu.nvic import BUS_FAULT, HARD_FAULT, MEM_MANAGE, NMI, SVCALL, USAGE_FAULT, Nvic
from ppgrig.virtual.cpu.registers import CONTROL, EPSR, FAULTMASK, IPSR, LR, NPRIV, PC, THUMB, XPSR
from ppgrig.virtual.errors import BusError, NotModelled
from ppgrig.virtual.memory import Memory

# Bits of CFSR, HFSR, DFSR and DEMCR.
IACCVIOL, IBUSERR, PRECISERR, UNSTKERR, STKERR, BFARVALID = 1, 1 << 8, 1 << 9, 1 << 11, 1 << 12, 1 << 15
UNDEFINSTR, INVSTATE, INVPC, NOCP, UNALIGNED, DIVBYZERO = 1 << 16, 1 << 17, 1 << 18, 1 << 19, 1 << 24, 1 << 25
VECTTBL, FORCED, DEBUGEVT = 1 << 1, 1 << 30, 1 << 31
HALTED, BKPT, VCATCH, EXTERNAL = 1, 1 << 1, 1 << 3, 1 << 4
VC_CORERESET, VC_HARDERR = 1, 1 << 10

_USAGE_FAULTS = {
    Stop.UNDEFINED: UNDEFINSTR,
    Stop.NOT_THUMB: INVSTATE,
    Stop.NO_COPROCESSOR: NOCP,
    Stop.UNALIGNED: UNALIGNED,
    Stop.DIVIDE_BY_ZERO: DIVBYZERO,
}
# For each vector catch bit of DEMCR, the fault status that it catches.
_CAUGHT_STATUS = {
    1 << 4: IACCVIOL,
    1 << 5: NOCP,
    1 << 6: UNALIGNED | DIVBYZERO,
    1 << 7: UNDEFINSTR | INVSTATE | INVPC,
    1 << 8: IBUSERR | PRECISERR,
    1 << 9: STKERR | UNSTKERR,
}
_ENTRY_CYCLES, _RETURN_CYCLES, _TAIL_CHAIN_CYCLES = 12, 10, 6
_LOCKUP_ADDRESS = 0xFFFF_FFFE
_APSR_MASK = 0xF80F_0000


class State(Enum):
    RUNNING = auto()
    WAITING_FOR_INTERRUPT = auto()
    WAITING_FOR_EVENT = auto()
    HALTED = auto()
    LOCKED_UP = auto()
    IN_RESET = auto()


class Core:
    def __init__(
        self, memory: Memory, read: Callable[[int, int], int], write: Callable[[int, int, int], None]
    ) -> None:
        self._memory = memory
        self.engine = Engine(memory, read, write)
        self.meter = self.engine.meter
        self.nvic = Nvic(self.meter)
        self.state = State.IN_RESET
        self.vtor = self.cfsr = self.hfsr = self.bfar = self.dfsr = self.demcr = 0
        self.debug_enabled = self.debugger_masks_interrupts = self.sleep_on_exit = False
        self.breakpoints: frozenset[int] = frozenset()
        self._halt_in_handler = False
        self._last_not_modelled = ""

    @property
    def asleep(self) -> bool:
        return self.state is State.WAITING_FOR_INTERRUPT or self.state is State.WAITING_FOR_EVENT

    def reset(self) -> None:
        meter = self.meter
        self.engine.reset()
        self.nvic.reset()
        self.vtor = self.cfsr = self.hfsr = 0
        self.sleep_on_exit = self._halt_in_handler = False
        self._last_not_modelled = ""
        meter.event = meter.metering = meter.trap_divide_by_zero = False
        registers.set_mode(meter, 0, 0)
        for register in (*registers.R, registers.PRIMASK, registers.BASEPRI, FAULTMASK, registers.PSP):
            meter.set(register, 0)
        meter.set(registers.MSP, (self._vector(0) or 0) & ~3)
        meter.set(LR, 0xFFFF_FFFF)
        meter.set(PC, self._vector(1) or 0)
        self.state = State.RUNNING
        if self.debug_enabled and self.demcr & VC_CORERESET:
            self.halt(VCATCH)

    def halt(self, reason: int) -> None:
        self.state = State.HALTED
        self.dfsr |= reason
        self.meter.limit = 0

    def attend(self) -> None:
        """Wake up and take an exception if one is due."""
        nvic, meter = self.nvic, self.meter
        if self.state is State.WAITING_FOR_EVENT and meter.event:
            meter.event, self.state = False, State.RUNNING
        meter.stop_on_unmask = bool(nvic.pending & nvic.enabled)
        if not meter.stop_on_unmask or self.state in (State.HALTED, State.IN_RESET, State.LOCKED_UP):
            return
        if exception := self._due_exception():
            self.state = State.RUNNING
            self._enter(exception)
        elif self.state is State.WAITING_FOR_INTERRUPT and nvic.can_preempt(
            nvic.most_urgent(), heed_primask=False
        ):
            self.state = State.RUNNING

    def run(self, until_cycle: int) -> None:
        """Run to the end of the block that holds this cycle, or less if something needs attention."""
        self._execute(until_cycle, self.breakpoints)

    def step(self) -> None:
        meter = self.meter
        self.state = State.RUNNING
        start = meter.cycles, meter.instructions, meter.get(PC)
        self.attend()
        # The first try may only have found that the block needs translating again.
        while self.state is State.RUNNING and start == (meter.cycles, meter.instructions, meter.get(PC)):
            self._execute(meter.cycles + 1, self.breakpoints | {self.engine.address_after(start[2])})
        if self.state is not State.HALTED:
            self.halt(HALTED)

    def _execute(self, until_cycle: int, stop_addresses: frozenset[int]) -> None:
        self.meter.limit = until_cycle
        try:
            stop = self.engine.run(stop_addresses)
        except BusError as error:
            self.bfar = error.address
            self._fault(BUS_FAULT, PRECISERR | BFARVALID)
        except NotModelled as error:
            self.halt(EXTERNAL)
            # pyOCD resumes the core as it disconnects, and that must not raise the same error again.
            if str(error) != self._last_not_modelled:
                self._last_not_modelled = str(error)
                raise
        else:
            if stop is not Stop.LIMIT:
                self._handle(stop)

    def _handle(self, stop: Stop) -> None:
        meter = self.meter
        if stop is Stop.WFE:
            self.state = State.WAITING_FOR_EVENT
        elif stop is Stop.WFI:
            self.state = State.WAITING_FOR_INTERRUPT
        elif stop is Stop.EXCEPTION_RETURN:
            self._return(meter.get(PC) | bool(meter.get(EPSR) & THUMB))
        elif stop is Stop.SVC:
            self._fault(SVCALL, 0)
        elif stop is Stop.FETCH_FAILED:
            never_executable = 0x4000_0000 <= meter.get(PC) < 0x6000_0000 or meter.get(PC) >= 0xA000_0000
            self._fault(*((MEM_MANAGE, IACCVIOL) if never_executable else (BUS_FAULT, IBUSERR)))
        elif stop in _USAGE_FAULTS:
            self._fault(USAGE_FAULT, _USAGE_FAULTS[stop])
        elif stop is Stop.BKPT or meter.get(PC) in self.breakpoints:
            self._break()

    def _break(self) -> None:
        if self.debug_enabled:
            self.halt(BKPT)
        else:
            self.dfsr |= BKPT
            self.hfsr |= DEBUGEVT
            self._fault(HARD_FAULT, 0)

    def _due_exception(self) -> int:
        exception = self.nvic.most_urgent()
        if not exception or (self.debugger_masks_interrupts and exception > SVCALL):
            return 0
        return exception if self.nvic.can_preempt(exception) else 0

    def _fault(self, exception: int, status: int, exc_return: int | None = None) -> None:
        """Take a synchronous exception at once. With `exc_return`, its frame is stacked already."""
        if not (exception := self._escalate(exception, status)):
            self._lock_up()
        elif exc_return is None:
            self._enter(exception)
        else:
            self._vector_to(exception, exc_return)

    def _escalate(self, exception: int, status: int) -> int:
        """The exception that will handle a fault, or 0 if none can."""
        self.cfsr |= status
        if exception != HARD_FAULT and not (
            self.nvic.enabled >> exception & 1 and self.nvic.can_preempt(exception)
        ):
            exception = HARD_FAULT
            self.hfsr |= FORCED
        if exception == HARD_FAULT:
            self._halt_in_handler = bool(self.demcr & VC_HARDERR)
        else:
            self._halt_in_handler = any(
                self.demcr & bit and status & bits for bit, bits in _CAUGHT_STATUS.items()
            )
        return exception if self.nvic.can_preempt(exception) else 0

    def _lock_up(self) -> None:
        self.state = State.LOCKED_UP
        self._halt_in_handler = False
        registers.set_pc(self.meter, _LOCKUP_ADDRESS)

    def _enter(self, exception: int) -> None:
        exc_return, stacked = frames.push(self.meter, self._memory)
        self.meter.cycles += _ENTRY_CYCLES
        if not stacked:
            self.cfsr |= STKERR
            if exception > HARD_FAULT:
                self.nvic.pend(1 << exception)
                exception = self._escalate(BUS_FAULT, STKERR) or HARD_FAULT
        self._vector_to(exception, exc_return)

    def _vector_to(self, exception: int, exc_return: int) -> None:
        meter = self.meter
        handler = self._vector(exception)
        if handler is None:
            self.hfsr |= VECTTBL
            self._lock_up()
            return
        meter.steady = False
        self.nvic.activate(exception)
        registers.set_mode(meter, meter.get(XPSR) & _APSR_MASK | exception, meter.get(CONTROL) & NPRIV)
        meter.set(LR, exc_return)
        meter.set(PC, handler)
        meter.leave_block()
        if self._halt_in_handler and self.debug_enabled:
            self.halt(VCATCH)
        self._halt_in_handler = False

    def _return(self, exc_return: int) -> None:
        meter, exception = self.meter, self.meter.get(IPSR)
        self.engine.profiler.exception_returned(exception)
        self.nvic.deactivate(exception)
        if exception != NMI:
            meter.set(FAULTMASK, 0)
        meter.event, meter.steady = True, False
        meter.leave_block()
        to_thread = bool(exc_return & frames.TO_THREAD)
        if exc_return not in frames.VALID_EXC_RETURNS or to_thread == bool(self.nvic.active):
            self._fault(USAGE_FAULT, INVPC, exc_return)
        elif following := self._due_exception():
            meter.cycles += _TAIL_CHAIN_CYCLES
            self._vector_to(following, exc_return)
        elif not frames.pop(meter, self._memory, exc_return):
            self._fault(BUS_FAULT, UNSTKERR, exc_return)
        else:
            meter.cycles += _RETURN_CYCLES
            if to_thread and self.sleep_on_exit:
                self.state = State.WAITING_FOR_INTERRUPT

    def _vector(self, exception: int) -> int | None:
        entry = self._memory.view(self.vtor + 4 * exception, 4)
        return None if entry is None else int.from_bytes(entry, "little")
