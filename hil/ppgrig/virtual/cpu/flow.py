"""What instructions do to the stack pointer, and which of them call and return."""

import re
from collections.abc import Sequence
from typing import NamedTuple

# Mirrored in native/parts.h. Code that MOVES the stack pointer by a computed amount stays on its stack.
CALLS, RETURNS, MOVES_STACK, SWITCHES_STACK = 1, 2, 4, 8

_NUMBER = r"#(-?(?:0x)?[0-9a-f]+)"
_WRITTEN_BACK = re.compile(rf"\[sp, {_NUMBER}\]!|\[sp\], {_NUMBER}")
_BY_CONSTANT = re.compile(rf"sp, (?:sp, )?{_NUMBER}")
_READS_ONLY = ("str", "stm", "cm", "tst", "teq", "vst", "vldm", "ldm")


class Flow(NamedTuple):
    stack_change: int = 0
    exits: int = 0


class StackEffect(NamedTuple):
    entry_drop: int  # how far below its first value the stack pointer gets, before any computed move
    exit_drop: int  # how far below its last value, after the last such move
    exits: int
    sampled: tuple[int, ...]  # the instructions before which only a look can tell where it stands


def flow_of(name: str, operands: str) -> Flow:
    """Of an instruction as Capstone writes it."""
    if name in ("bl", "blx"):
        return Flow(exits=CALLS)
    if (name, operands) in (("bx", "lr"), ("mov", "pc, lr")):
        return Flow(exits=RETURNS)
    if name == "msr":
        return Flow(exits=SWITCHES_STACK * operands.startswith(("msp", "psp", "control")))
    if name.endswith(("push", "pop")) or operands.startswith("sp!"):
        listed = operands.partition("{")[2]
        size = (8 if listed.startswith("d") else 4) * (listed.count(",") + 1)
        return Flow(-size if name.endswith(("push", "db")) else size, RETURNS * ("pc" in listed))
    if "sp" not in operands:
        return Flow()
    if found := _WRITTEN_BACK.search(operands):
        return Flow(int(found[1] or found[2], 0), RETURNS * operands.startswith("pc"))
    if not operands.startswith("sp,") or name.startswith(_READS_ONLY):
        return Flow()
    if name.startswith(("add", "sub")) and (found := _BY_CONSTANT.fullmatch(operands)):
        return Flow(int(found[1], 0) * (-1 if name.startswith("sub") else 1))
    return Flow(exits=SWITCHES_STACK if name.startswith("ldr") else MOVES_STACK)


def stack_effect(flows: Sequence[Flow], conditional: Sequence[bool]) -> StackEffect:
    level = lowest = exits = 0
    entry_drop: int | None = None
    sampled = []
    for index, (flow, may_be_skipped) in enumerate(zip(flows, conditional, strict=True)):
        exits |= flow.exits
        # A return ends its block, so nothing depends on whether it has popped.
        is_unknown = may_be_skipped and flow.stack_change and not flow.exits & RETURNS
        if is_unknown or flow.exits & (MOVES_STACK | SWITCHES_STACK):
            if entry_drop is None:
                entry_drop = -lowest
            elif not exits & SWITCHES_STACK:
                sampled.append(index)
            level, lowest, exits = 0, 0, exits | MOVES_STACK
        elif not may_be_skipped:
            level += flow.stack_change
            lowest = min(lowest, level)
    if entry_drop is None:
        return StackEffect(-lowest, 0, exits, ())
    return StackEffect(entry_drop, level - lowest, exits, tuple(sampled))
