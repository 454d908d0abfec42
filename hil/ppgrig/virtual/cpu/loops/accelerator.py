"""Decides when loops are worth compiling, and hands the compiled ones to the meter."""

import ctypes
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from ppgrig.virtual.cpu._meter import Meter
from ppgrig.virtual.cpu.blocks import BlockCost
from ppgrig.virtual.memory import Memory

if TYPE_CHECKING:
    from ppgrig.virtual.cpu.loops.compiler import Compilation
    from ppgrig.virtual.cpu.loops.source import Loop

REVIEW_CYCLES = 5_000_000
# Unicorn takes about as long for these as the compiler does for its work. Each later try waits longer.
_WORTH_COMPILING_CYCLES, _PATIENCE_FACTOR = 100_000_000, 4
_HOT_SHARE, _MOST_CODE_BYTES = 1e-5, 6000
_WORTHWHILE_SHARE = 0.005
_KEPT_LIBRARIES = 8


class _Library(NamedTuple):
    loops: "list[Loop]"
    functions: ctypes.CDLL


class Accelerator:
    def __init__(
        self,
        meter: Meter,
        memory: Memory,
        cost: Callable[[int, bytes, int], tuple[BlockCost, tuple[int, int]]],
    ) -> None:
        """`cost` takes a block's address, code and state, and also gives the states after it."""
        self._meter, self._memory, self._cost = meter, memory, cost
        self._libraries: list[_Library] = []  # the newest first
        self._under_way: tuple[list[Loop], Compilation] | None = None
        self._installed: _Library | None = None
        self._waited_cycles, self._patience_cycles = 0, _WORTH_COMPILING_CYCLES
        self._can_compile = True

    def forget(self) -> None:
        """The meter has forgotten its blocks, and the loops with them."""
        self._installed = None

    def review(self) -> None:
        """Call it after each REVIEW_CYCLES that Unicorn has run."""
        self._waited_cycles += REVIEW_CYCLES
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
        loops = self._hot_loops()
        known = {loop.name for loop in self._installed.loops} if self._installed else set()
        if any(loop.name not in known for loop in loops):
            sizes = (
                f"#define RAM_BYTES {len(self._memory.ram)}u\n#define FLASH_BYTES {len(self._memory.flash)}u"
            )
            source = "\n".join([sizes, '#include "prelude.h"', *(loop.source for loop in loops), ""])
            self._under_way = loops, Compilation(compiler, source)

    def _hot_loops(self) -> "list[Loop]":
        from ppgrig.virtual.cpu.loops.source import HotBlock, find_loops

        rows = sorted(self._meter.plain_blocks(), reverse=True)
        total = sum(row[0] for row in rows)
        blocks, cycles_at, code_bytes = [], {}, 0
        for cycles, address, size, state in rows:
            if cycles < _HOT_SHARE * total or (code_bytes := code_bytes + size) > _MOST_CODE_BYTES:
                break
            if (address, state) not in cycles_at:
                cycles_at[address, state] = cycles
                code = bytes(self._memory.flash[address : address + size])
                blocks.append(HotBlock(address, state, code, *self._cost(address, code, state)))
        return [
            loop
            for loop in find_loops(blocks)
            if sum(cycles_at[each.address, each.state] for each in loop.blocks) >= _WORTHWHILE_SHARE * total
        ]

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
            for loop in library.loops:
                function = ctypes.cast(getattr(library.functions, loop.name), ctypes.c_void_p).value or 0
                blocks = [
                    (block.address, len(block.code), block.state, is_entry)
                    for block, is_entry in zip(loop.blocks, loop.entries, strict=True)
                ]
                self._meter.add_loop(function, loop.core_registers, loop.float_registers, blocks)

    def _is_in_flash(self, library: _Library) -> bool:
        flash = self._memory.flash
        return all(
            flash[block.address : block.address + len(block.code)] == block.code
            for loop in library.loops
            for block in loop.blocks
        )
