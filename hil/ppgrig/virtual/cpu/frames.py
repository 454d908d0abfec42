"""The stack frames of exception entry and return."""

import struct

from ppgrig.virtual.cpu import registers
from ppgrig.virtual.cpu._meter import Meter
from ppgrig.virtual.cpu.registers import CONTROL, FPCA, FPSCR, LR, MSP, NPRIV, PC, PSP, SP, SPSEL, XPSR, R, S
from ppgrig.virtual.memory import Memory

_BASIC = (R[0], R[1], R[2], R[3], R[12], LR, PC, XPSR)
_EXTENDED = (*_BASIC, *S[:16], FPSCR)
_BASIC_BYTES, _EXTENDED_BYTES = 0x20, 0x68
_WAS_REALIGNED = 1 << 9

# Bits of EXC_RETURN.
TO_PROCESS_STACK, TO_THREAD, _BASIC_FRAME = 1 << 2, 1 << 3, 1 << 4
VALID_EXC_RETURNS = {0xFFFF_FFE0 | frame | mode for frame in (0, _BASIC_FRAME) for mode in (0x1, 0x9, 0xD)}


def push(meter: Meter, memory: Memory) -> tuple[int, bool]:
    """Stack the interrupted context. Gives EXC_RETURN, and whether the stack was still in RAM."""
    control, stack = meter.get(CONTROL), meter.get(SP)
    saved, size = (_EXTENDED, _EXTENDED_BYTES) if control & FPCA else (_BASIC, _BASIC_BYTES)
    words = [meter.get(register) for register in saved]
    in_thread = not words[7] & registers.IPSR_MASK
    words[7] |= _WAS_REALIGNED if stack & 4 else 0
    stack = (stack - size) & 0xFFFF_FFF8
    meter.set(SP, stack)
    frame = memory.data_ram(stack, size)
    if frame is not None:
        struct.pack_into(f"<{len(words)}I", frame, 0, *words)
    exc_return = 0xFFFF_FFE1 | (0 if control & FPCA else _BASIC_FRAME)
    if in_thread:
        exc_return |= TO_THREAD | (TO_PROCESS_STACK if control & SPSEL else 0)
    return exc_return, frame is not None


def pop(meter: Meter, memory: Memory, exc_return: int) -> bool:
    """Go back to the stacked context. False, with nothing changed, if the stack is not in RAM."""
    stack_register = PSP if exc_return & TO_PROCESS_STACK else MSP
    saved, size = (_BASIC, _BASIC_BYTES) if exc_return & _BASIC_FRAME else (_EXTENDED, _EXTENDED_BYTES)
    stack = meter.get(stack_register)
    frame = memory.data_ram(stack, size)
    if frame is None:
        return False
    words = struct.unpack_from(f"<{len(saved)}I", frame)
    for register, word in zip(saved, words, strict=True):
        if register != XPSR:
            meter.set(register, word)
    xpsr = words[7]
    meter.set(stack_register, stack + size + (4 if xpsr & _WAS_REALIGNED else 0))
    control = meter.get(CONTROL) & NPRIV
    control |= (SPSEL if exc_return & TO_PROCESS_STACK else 0) | (0 if exc_return & _BASIC_FRAME else FPCA)
    registers.set_mode(meter, xpsr, control)
    return True
