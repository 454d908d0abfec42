"""The calls that were open when a core stopped. It reads the code itself, so it needs no unwind tables."""

import struct
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ppgrig.bench.probe import Probe
from ppgrig.details import Caller
from ppgrig.errors import BenchFault
from ppgrig.images.call_graph import frame_of
from ppgrig.images.code_map import Step, code_map
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.frame_sizes import Depth, depths_in
from ppgrig.images.target_state import read_fault

_SRAM_START, _PAGE_BYTES = 0x2000_0000, 1024
_FIRST_EXC_RETURN, _USED_PROCESS_STACK, _WITHOUT_FPU = 0xFFFF_FFE0, 1 << 2, 1 << 4
_FRAME_BYTES, _FPU_FRAME_BYTES, _WAS_ALIGNED = 32, 104, 1 << 9
_FAULT_EXCEPTIONS = range(2, 7)
_CALL_BYTES = 4
_SEARCHED_BYTES = 512 * 1024
_MOST_FRAMES, _MOST_LINES = 50_000, 40


class _Frame(NamedTuple):
    pc: int  # within the instruction that was running, which in a caller is the call
    sp: int
    lr: int | None = None  # known only of the innermost, and of one that was interrupted


def backtrace(probe: Probe, program: Elf) -> list[Caller]:
    """Call with the core halted. The innermost comes first."""
    unwinder = _Unwinder(probe, program)
    # Each line of a recursion stands once, so that what led to it stays in sight.
    places = Counter(place for frame in unwinder.frames() for place in unwinder.places(frame.pc))
    callers = (Caller(function=name, place=place, calls=calls) for (name, place), calls in places.items())
    return list(islice(callers, _MOST_LINES))


class _Unwinder:
    def __init__(self, probe: Probe, program: Elf) -> None:
        self._probe = probe
        self._program = program
        self._code = code_map(program)
        self._pages: dict[int, bytes] = {}
        self._depths: dict[Symbol, dict[int, Depth]] = {}

    def frames(self) -> list[_Frame]:
        probe = self._probe
        if fault := read_fault(self._program, probe.read):
            return self._from(self._interrupted(fault.stack_pointer, fault.exc_return))
        frames = self._from(_Frame(*map(probe.register, ("pc", "sp", "lr"))))
        if probe.register("xpsr") & 0x1FF not in _FAULT_EXCEPTIONS:
            return frames
        # The fault's own handler is not what went wrong.
        return frames[next((at for at, each in enumerate(frames) if at and each.lr is not None), 0) :]

    def places(self, pc: int) -> Iterator[tuple[str, str]]:
        """With a line for each inlined function."""
        if (function := self._code.function_at(pc)) is None:
            yield f"{pc:#010x}", ""
            return
        place = self._code.debug.line_at(pc, function) or f"{pc:#010x}"
        for scope in reversed(self._code.debug.scope_of(function).chain_at(pc)):
            yield scope.name, place
            place = scope.called_at

    def _from(self, frame: _Frame | None) -> list[_Frame]:
        frames: list[_Frame] = []
        while frame is not None and len(frames) < _MOST_FRAMES and frame not in frames[-1:]:
            frames.append(frame)
            frame = self._caller_of(frame)
        return frames

    def _caller_of(self, frame: _Frame) -> _Frame | None:
        function = self._code.function_at(frame.pc)
        if function is None:  # as after a call through a bad pointer
            return self._returning(frame.lr, frame.sp)
        if function not in self._depths:
            self._depths[function] = depths_in(self._program, function)
        depth = self._depths[function].get(frame.pc, Depth(is_fixed=False))
        entry_sp = frame.sp + depth.bytes
        if depth.is_fixed:
            saved = frame.lr if depth.lr_offset is None else self._word(entry_sp - depth.lr_offset)
            return self._returning(saved, entry_sp)
        # The frame's size was set as it ran, so look for a return address that fits it.
        for at, call in self._calls_on_stack(entry_sp - (depth.lr_offset or 0)):
            if call.target is None or self._code.leads_to(call.target, function):
                return _Frame(call.address, at + (depth.lr_offset or 4))
        return None

    def _returning(self, address: int | None, sp: int) -> _Frame | None:
        if address is None:
            return None
        if _FIRST_EXC_RETURN <= address < 0xFFFF_FFFF:
            on_process_stack = address & _USED_PROCESS_STACK
            return self._interrupted(self._probe.register("psp") if on_process_stack else sp, address)
        call = self._code.call_before(address)
        return _Frame(call.address, sp) if call else None

    def _interrupted(self, sp: int, exc_return: int) -> _Frame | None:
        lr, pc, xpsr = (self._word(sp + offset) for offset in (20, 24, 28))
        if lr is None or pc is None or xpsr is None or sp < _SRAM_START:
            return self._overflowed(sp)
        size = _FRAME_BYTES if exc_return & _WITHOUT_FPU else _FPU_FRAME_BYTES
        return _Frame(pc & ~1, sp + size + (4 if xpsr & _WAS_ALIGNED else 0), lr)

    def _overflowed(self, sp: int) -> _Frame | None:
        """The core had no room to save its registers, so start from the last call that the stack shows."""
        for at, call in self._calls_on_stack(max(sp, _SRAM_START)):
            caller = _Frame(call.address, at + 4)
            if call.target and self._caller_of(caller):
                if call.address in call.target.span:  # a recursion
                    return caller
                called = _Frame(call.target.address, caller.sp, self._word(at))
                return self._large_callee(call.target, caller.sp, sp) or called
        return None

    def _large_callee(self, function: Symbol, entry_sp: int, lowest_sp: int) -> _Frame | None:
        """One that calls nothing leaves no return address, but its frame accounts for the stack pointer."""
        sp = entry_sp - frame_of(self._program, function).bytes
        for step in self._code.steps(function):
            size = frame_of(self._program, step.target).bytes if step.is_call and step.target else 0
            if step.target and size > _FPU_FRAME_BYTES and 0 <= sp - size - lowest_sp <= _FPU_FRAME_BYTES + 4:
                return _Frame(step.target.address, sp, step.address + _CALL_BYTES | 1)
        return None

    def _calls_on_stack(self, sp: int) -> Iterator[tuple[int, Step]]:
        """Each word that could be a return address, by its place. It may be left from an earlier call."""
        for at in range(sp & ~3, sp + _SEARCHED_BYTES, 4):
            if (word := self._word(at)) is None:
                return
            if call := self._code.call_before(word):
                yield at, call

    def _word(self, address: int) -> int | None:
        """None where there is no memory."""
        page, offset = divmod(address & ~3, _PAGE_BYTES)
        if page not in self._pages:
            try:
                self._pages[page] = self._probe.read(page * _PAGE_BYTES, _PAGE_BYTES)
            except BenchFault:
                self._pages[page] = b""
        return int(struct.unpack_from("<I", self._pages[page], offset)[0]) if self._pages[page] else None
