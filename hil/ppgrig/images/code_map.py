"""An image's instructions, each with its line, its inlined functions and the function that it calls."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from ppgrig.images.debug_info import Scope, debug_info
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.thumb import Instruction, instructions

_CONDITION = "(?:eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?"
_BRANCH = re.compile(rf"(bl?)x?{_CONDITION}|cbn?z|tb[bh]")
_TAKEN_BRANCH_CYCLES = 3
_ROUGH_CYCLES = {"vdiv": 14, "vsqr": 14, "sdiv": 7, "udiv": 7, "ldr": 2, "vldr": 2}


class Step(NamedTuple):
    """One instruction."""

    address: int
    line: str
    inlined: tuple[Scope, ...]  # outermost first
    cycles: int  # roughly, which is enough to share out those of a block
    ends_block: bool
    is_call: bool  # as against a jump, after which `target` returns to this function's caller
    target: Symbol | None  # None also for a call through a pointer


class CodeMap:
    def __init__(self, elf: Elf) -> None:
        self.debug = debug_info(elf)
        self._elf = elf
        self._by_start = {
            each.address: each for each in reversed(elf.symbols) if each.is_function and each.size
        }
        self._starts = sorted(self._by_start)
        self._steps: dict[Symbol, list[Step]] = {}

    def function_at(self, address: int) -> Symbol | None:
        after = bisect_right(self._starts, address)
        function = self._by_start[self._starts[after - 1]] if after else None
        return function if function and address in function.span else None

    def steps(self, function: Symbol) -> list[Step]:
        if function not in self._steps:
            self._steps[function] = [self._step(function, each) for each in instructions(self._elf, function)]
        return self._steps[function]

    def block_at(self, function: Symbol, address: int) -> Iterator[Step]:
        """From there up to the first branch."""
        steps = self.steps(function)
        for index in range(bisect_left(steps, address, key=lambda step: step.address), len(steps)):
            yield steps[index]
            if steps[index].ends_block:
                return

    def call_before(self, return_address: int) -> Step | None:
        """None unless a call returns to that address."""
        if not return_address & 1 or (function := self.function_at(return_address - 3)) is None:
            return None
        steps = self.steps(function)
        step = (
            steps[bisect_left(steps, return_address - 1, key=lambda step: step.address) - 1]
            if steps
            else None
        )
        return step if step and step.is_call and return_address - 1 - step.address in (2, 4) else None

    def leads_to(self, called: Symbol, function: Symbol) -> bool:
        """Whether a call of the one can be running in the other, by tail calls."""
        reached, pending = set(), [called]
        while pending and function not in reached:
            if (each := pending.pop()) not in reached:
                reached.add(each)
                pending += (step.target for step in self.steps(each) if step.target and not step.is_call)
        return function in reached

    def _step(self, function: Symbol, each: Instruction) -> Step:
        branch = _BRANCH.fullmatch(each.mnemonic)
        target = None
        if branch and "#" in each.operands and not each.mnemonic.startswith("tb"):
            target = self.function_at(int(each.operands.rpartition("#")[2], 0))
        is_call = branch is not None and branch[1] == "bl"
        leaves = branch is not None or each.operands.endswith("pc}") or each.operands.startswith("pc,")
        cycles = _ROUGH_CYCLES.get(each.mnemonic[:4]) or _ROUGH_CYCLES.get(each.mnemonic[:3], 1)
        return Step(
            each.address,
            self.debug.line_at(each.address, function),
            tuple(self.debug.scope_of(function).chain_at(each.address)[1:]),
            _TAKEN_BRANCH_CYCLES if leaves else cycles,
            leaves,
            is_call,
            target if is_call or target != function else None,
        )


@lru_cache(maxsize=4)
def code_map(elf: Elf) -> CodeMap:
    return CodeMap(elf)
