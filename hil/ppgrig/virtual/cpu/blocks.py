"""Costs a block of instructions in the form that the C meter sums."""

import struct
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from unicorn import arm_const

from ppgrig.virtual.cpu.decode import Kind, decode_all
from ppgrig.virtual.cpu.flow import StackEffect, stack_effect
from ppgrig.virtual.cpu.pipeline import Pipeline, issue

# Mirrored in native/parts.h.
IN_RAM, UNMASKS, WATCHED, STARTS_FUNCTION, _LOWERS_STACK = 1, 2, 4, 32, 64
_STEP = struct.Struct("=HHBBBB")
_STEP_KINDS = {"udiv": 1, "sdiv": 2, "sev": 3}
_SAMPLES_STACK = 4

CORE_REGISTERS = (
    *range(arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R12 + 1),
    arm_const.UC_ARM_REG_SP,
    arm_const.UC_ARM_REG_LR,
    arm_const.UC_ARM_REG_PC,
)


class Ending(IntEnum):
    """Unicorn returns after each of these hints without saying which it was."""

    OTHER = 0
    WFI = 1
    WFE = 2
    YIELD = 3


class BlockCost(NamedTuple):
    cycles: int
    instructions: int
    flags: int
    stack: StackEffect
    ending: Ending
    after: Pipeline
    after_branch: Pipeline
    steps: bytes
    hooked_offsets: tuple[int, ...]  # instructions whose cost or effect is known only as they run
    first_fpu_offset: int | None


def cycles_if_executed(steps: bytes, offset: int) -> int:
    return int(_STEP.unpack_from(steps, offset // 2 * _STEP.size)[2])


@lru_cache(maxsize=1 << 14)
def cost_block(code: bytes, alignment: int, state: Pipeline) -> BlockCost:
    """`alignment` is the block's address modulo 4."""
    instructions = decode_all(code)
    offsets, costs, conditional, offset = [], [], [], 0
    for instruction in instructions:
        offsets.append(offset)
        conditional.append(bool(state.it_slots))
        costs.append(issue(state, instruction, alignment + offset))
        state, offset = costs[-1].after, offset + instruction.size

    cycles_after = cycles = sum(cost.cycles for cost in costs)
    instructions_after = count = sum(instruction.kind is not Kind.BKPT for instruction in instructions)
    stack = stack_effect([instruction.flow for instruction in instructions], conditional)
    sampled_offsets = [offsets[index] for index in stack.sampled]
    steps, hooked = bytearray(), []
    for offset, instruction, cost in zip(offsets, instructions, costs, strict=True):
        cycles_after, instructions_after = cycles_after - cost.cycles, max(instructions_after - 1, 0)
        kind = _STEP_KINDS.get(instruction.name, _SAMPLES_STACK * (offset in sampled_offsets))
        sources = [CORE_REGISTERS[number] for number in instruction.sources] or [0, 0]
        step = _STEP.pack(cycles_after, instructions_after, cost.cycles_if_executed, kind, *sources)
        steps += step * (instruction.size // 2)
        if kind or cost.cycles_if_executed:
            hooked.append(offset)

    last = instructions[-1]
    return BlockCost(
        cycles=cycles,
        instructions=count,
        flags=UNMASKS * (last.name in ("cpsie", "msr")) | _LOWERS_STACK * bool(stack.entry_drop),
        stack=stack,
        ending=Ending.__members__.get(last.name.upper(), Ending.OTHER),
        after=state,
        after_branch=costs[-1].after_branch,
        steps=bytes(steps),
        hooked_offsets=tuple(hooked),
        first_fpu_offset=next(
            (at for at, each in zip(offsets, instructions, strict=True) if each.uses_fpu), None
        ),
    )
