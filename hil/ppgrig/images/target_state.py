"""The records that firmware keeps for the probe to read: its meter, its stack and its last fault."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from ppgrig.images.elf import Elf

ReadMemory = Callable[[int, int], bytes]

STACK_PAINT = 0xC5C5_C5C5
STACK_GUARD_BYTES = 32  # at a stack's limit, where firmware may keep a canary, and the meter does not paint
_METER = struct.Struct("<4s7IQ6I")  # ppg_meter_record in firmware/link/ppg_meter.h
_METER_TAIL = struct.Struct("<2I")  # which an earlier link library lacks
_FAULT = struct.Struct("<4s16I")  # ppg_fault_record in firmware/link/ppg_fault.h
_METER_MAGIC, _FAULT_MAGIC = b"PPM1", b"PPF1"
_LARGEST_STACK_BYTES = 4_000_000

_EXCEPTIONS = {2: "NMI", 3: "HardFault", 4: "MemManage", 5: "BusFault", 6: "UsageFault", 11: "SVCall"}
_CFSR_CAUSES = {
    0: "a jump to memory that cannot be executed",
    1: "a forbidden data access",
    3: "a forbidden access on return from an exception",
    4: "a forbidden access on entry to an exception",
    5: "a forbidden access while saving FPU state",
    8: "a bus error on an instruction fetch",
    9: "a bus error on a data access",
    10: "a bus error on an earlier write",
    11: "a bus error on return from an exception",
    12: "a bus error on entry to an exception",
    13: "a bus error while saving FPU state",
    16: "an undefined instruction",
    17: "a jump to an address without the Thumb bit, such as a null function pointer",
    18: "an invalid return from an exception",
    19: "an FPU instruction with the FPU off",
    24: "an unaligned access",
    25: "a division by zero",
}
_HFSR_CAUSES = {1: "a bus error on reading the vector table", 31: "a breakpoint with no debugger attached"}
_MMFAR_VALID, _BFAR_VALID = 1 << 7, 1 << 15
_STACKING_ERRORS = 1 << 4 | 1 << 12


class Phase(IntEnum):
    BOOTING = 0
    WAITING = 1  # for the host or for a sensor tick; the firmware's own code also runs in this phase
    LINK = 2
    ALGORITHM = 3


@dataclass(frozen=True)
class Meter:
    phase: Phase
    core_hz: int
    stack_limit: int
    stack_top: int
    good_frames: int
    bad_frames: int
    samples: int  # this and all below count from the last start
    total_cycles: int
    peak_sample_cycles: int
    peak_estimate_cycles: int
    peak_cycles: int  # a sample and the estimate that follows it
    missed_deadlines: int
    frozen_calls: int
    readings: int
    start_cycles: int | None = None
    stack_fill: int = STACK_PAINT

    @property
    def stack(self) -> range:
        """Empty if the firmware did not say where it is."""
        stack = range(self.stack_limit, self.stack_top)
        return stack if len(stack) <= _LARGEST_STACK_BYTES else range(0)

    @property
    def counter_moved(self) -> bool:
        """Whether CYCCNT advanced during every call of the algorithm. If not, the cycles mean nothing."""
        return self.frozen_calls == 0


@dataclass(frozen=True)
class Fault:
    exception: int
    cfsr: int
    hfsr: int
    mmfar: int
    bfar: int
    stack_pointer: int
    pc: int | None = None  # both None if the core could not stack them
    lr: int | None = None
    stack_limit: int | None = None
    exc_return: int = 0

    @property
    def address(self) -> int | None:
        """Of the access that failed, where the core kept it."""
        if self.cfsr & _BFAR_VALID:
            return self.bfar
        return self.mmfar if self.cfsr & _MMFAR_VALID else None

    @property
    def is_stack_overflow(self) -> bool:
        if self.cfsr & _STACKING_ERRORS:
            return True
        return self.stack_limit is not None and self.stack_pointer < self.stack_limit

    def describe(self) -> str:
        name = _EXCEPTIONS.get(self.exception, f"unexpected exception {self.exception}")
        registers = f"CFSR {self.cfsr:#010x}, HFSR {self.hfsr:#010x}"
        if self.is_stack_overflow:
            return f"stack overflow ({name} with SP at {self.stack_pointer:#010x}; {registers})"
        causes = [cause for bit, cause in _CFSR_CAUSES.items() if self.cfsr >> bit & 1]
        causes += [cause for bit, cause in _HFSR_CAUSES.items() if self.hfsr >> bit & 1]
        because = f" from {' and '.join(causes)}" if causes else ""
        where = "" if self.address is None else f" at {self.address:#010x}"
        return f"{name}{because}{where} ({registers})"


def lacks_link_symbols(elf: Elf) -> bool:
    """Whether this is a hex or a stripped file of firmware with the link library, by its records' marks."""
    marks = (_METER_MAGIC, _FAULT_MAGIC)
    return not elf.symbols and any(mark in part.data for part in elf.segments for mark in marks)


def read_meter(elf: Elf, read: ReadMemory) -> Meter | None:
    """None if the firmware has no meter, has not yet set it up, or has overwritten it."""
    values = _read_record(elf, read, "ppg_meter", _METER, _METER_MAGIC)
    if values is None or values[0] > max(Phase):
        return None
    record = elf.symbol("ppg_meter")
    if record and record.size >= _METER.size + _METER_TAIL.size:
        values += _METER_TAIL.unpack(bytes(read(record.address + _METER.size, _METER_TAIL.size)))
    return Meter(Phase(values[0]), *values[1:])


def read_fault(elf: Elf, read: ReadMemory) -> Fault | None:
    """None if the fault handler has not run."""
    values = _read_record(elf, read, "ppg_fault", _FAULT, _FAULT_MAGIC)
    if values is None:
        return None
    exception, exc_return, frame_address, cfsr, hfsr, mmfar, bfar, has_frame, *frame = values
    pc, lr = (frame[6], frame[5]) if has_frame else (None, None)
    meter = read_meter(elf, read)
    # Under an RTOS the process stack is some task's, whose limit is not known here.
    stack_limit = meter.stack_limit if meter and not exc_return & 4 else None
    return Fault(exception, cfsr, hfsr, mmfar, bfar, frame_address, pc, lr, stack_limit, exc_return)


def _read_record(
    elf: Elf, read: ReadMemory, name: str, layout: struct.Struct, magic: bytes
) -> list[int] | None:
    symbol = elf.symbol(name)
    if symbol is None or symbol.size < layout.size:
        return None
    found, *values = layout.unpack(bytes(read(symbol.address, layout.size)))
    return values if found == magic else None
