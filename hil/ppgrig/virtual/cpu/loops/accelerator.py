"""Decides when loops are worth compiling, and hands the compiled ones to the meter."""

import ctypes
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from ppgrig.virtual.cpu._meter import Meter
from ppgrig.virtual.cpu.blocks import BlockCost
from ppgrig.virtual.memory import Memory

if TYPE_CHECKING:
    from ppgrig.virtual.cpu.loops.compiler import Compilation
    from ppgrig.virtual.cpu.loops.polls import Poll
    from ppgrig.virtual.cpu.loops.source import HotBlock, Loop

REVIEW_CYCLES = 5_000_000
# Unicorn takes about as long for these as the compiler does for its work. Each later try waits longer.
_WORTH_COMPILING_CYCLES, _PATIENCE_FACTOR = 30_000_000, 4
_HOT_SHARE, _MOST_CODE_BYTES = 1e-5, 6000
_WORTHWHILE_SHARE = 0.005
_KEPT_LIBRARIES = 8
_CYCLES_PER_POLL = 200  # Unicorn runs so many in the time of one access to a register
_POLLING_SHARE, _MOST_POLLS = 1e-4, 150


class _Code(NamedTuple):
    loops: "list[Loop]"
    polls: "list[Poll]"

    @property
    def sources(self) -> dict[str, str]:
        loops = {loop.name: loop.source for loop in self.loops}
        return loops | {poll.name: poll.source for poll in self.polls}


class _Library(NamedTuple):
    code: _Code
    functions: ctypes.CDLL

    def address_of(self, name: str) -> int:
        return ctypes.cast(getattr(self.functions, name), ctypes.c_void_p).value or 0


class Accelerator:
    def __init__(
        self,
        meter: Meter,
        memory: Memory,
        cost: Callable[[int, bytes, int], tuple[BlockCost, tuple[int, int]]],
        is_in_it_block: Callable[[int], bool],
    ) -> None:
        """`cost` takes a block's address, code and state, and also gives the states after it."""
        self._meter, self._memory, self._cost = meter, memory, cost
        self._is_in_it_block = is_in_it_block
        self._polled_accesses = 0
        self._libraries: list[_Library] = []  # the newest first
        self._under_way: tuple[_Code, Compilation] | None = None
        self._installed: _Library | None = None
        self._waited_cycles, self._patience_cycles = 0, _WORTH_COMPILING_CYCLES
        self._can_compile = True

    def forget(self) -> None:
        """The meter has forgotten its blocks, and the loops with them."""
        self._installed = None

    def review(self) -> None:
        """Call it after each REVIEW_CYCLES that Unicorn has run."""
        polled = self._meter.polled_accesses - self._polled_accesses
        self._polled_accesses += polled
        self._waited_cycles += REVIEW_CYCLES + _CYCLES_PER_POLL * polled
        try:
            if self._under_way:
                self._collect(wait=False)
            elif self._can_compile and self._waited_cycles >= self._patience_cycles:
                self._begin()
        except OSError:
            self._under_way, self._can_compile = None, False
        self._install()

    def compile_now(self) -> None:
        """Whatever is hot so far. Raises OSError if this host cannot."""
        self._begin()
        self._collect(wait=True)
        self._install()

    def _begin(self) -> None:
        from ppgrig.virtual.cpu.loops.compiler import Compilation, find_compiler

        self._waited_cycles = 0
        self._patience_cycles *= _PATIENCE_FACTOR
        if not (compiler := find_compiler()):
            raise OSError("there is no C compiler")
        code = self._hot_code()
        if code.sources.keys() - (self._installed.code.sources if self._installed else ()):
            sizes = (
                f"#define RAM_BYTES {len(self._memory.ram)}u\n#define FLASH_BYTES {len(self._memory.flash)}u"
            )
            source = "\n".join([sizes, '#include "prelude.h"', *code.sources.values(), ""])
            self._under_way = code, Compilation(compiler, source)

    def _hot_code(self) -> _Code:
        from ppgrig.virtual.cpu.loops.polls import find_polls
        from ppgrig.virtual.cpu.loops.source import find_loops

        rows = sorted(self._meter.compilable_blocks(), reverse=True)
        rows = [row for row in rows if not self._is_in_it_block(row[3])]
        plain = self._hot_blocks([row for row in rows if row[4]], _HOT_SHARE)
        least_cycles = _WORTHWHILE_SHARE * sum(plain.values())
        loops = [
            loop for loop in find_loops(plain) if sum(map(plain.__getitem__, loop.blocks)) >= least_cycles
        ]
        polled = self._hot_blocks(rows[:_MOST_POLLS], _POLLING_SHARE) if self._meter.polled_accesses else {}
        return _Code(loops, list(find_polls(polled)))

    def _hot_blocks(self, rows: list[tuple[int, int, int, int, int]], share: float) -> "dict[HotBlock, int]":
        """With the cycles that each has run."""
        from ppgrig.virtual.cpu.loops.source import HotBlock

        least_cycles = share * sum(row[0] for row in rows)
        blocks, places, code_bytes = {}, set(), 0
        for cycles, address, size, state, _ in rows:
            if cycles < least_cycles or (code_bytes := code_bytes + size) > _MOST_CODE_BYTES:
                break
            if (address, state) not in places:
                places.add((address, state))
                code = bytes(self._memory.flash[address : address + size])
                blocks[HotBlock(address, state, code, *self._cost(address, code, state))] = cycles
        return blocks

    def _collect(self, wait: bool) -> None:
        if self._under_way and (functions := self._under_way[1].library(wait)):
            self._libraries = [_Library(self._under_way[0], functions), *self._libraries][:_KEPT_LIBRARIES]
            self._under_way = None

    def _install(self) -> None:
        library = next(filter(self._is_in_flash, self._libraries), None)
        if library is None:
            self._patience_cycles = min(self._patience_cycles, _PATIENCE_FACTOR * _WORTH_COMPILING_CYCLES)
        elif library is not self._installed:
            self._installed = library
            self._meter.forget_loops()
            for name, block, _ in library.code.polls:
                self._meter.add_poll(library.address_of(name), block.address, len(block.code), block.state)
            for loop in library.code.loops:
                function = library.address_of(loop.name)
                blocks = [
                    (block.address, len(block.code), block.state, is_entry)
                    for block, is_entry in zip(loop.blocks, loop.entries, strict=True)
                ]
                self._meter.add_loop(function, loop.core_registers, loop.float_registers, blocks)

    def _is_in_flash(self, library: _Library) -> bool:
        flash = self._memory.flash
        blocks = [block for loop in library.code.loops for block in loop.blocks]
        blocks += [poll.block for poll in library.code.polls]
        return all(flash[block.address : block.address + len(block.code)] == block.code for block in blocks)
