"""Each function's stack frame and callees, read from its instructions, so that no debug data is needed."""

import re
from dataclasses import dataclass

from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.thumb import Instruction, instructions

_CONDITION = "(?:eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?"
_BRANCH = re.compile(rf"b{_CONDITION}|cbn?z")
_CALL = re.compile(rf"bl{_CONDITION}")
_THROUGH_A_REGISTER = re.compile(rf"bl?x{_CONDITION}")
_ARITHMETIC = re.compile(r"sp, (?:sp, )?(#?\w+)")
_WRITE_BACK = re.compile(r"\[sp, #(-?\w+)\]!|\[sp\], #(-?\w+)")


@dataclass(frozen=True)
class Frame:
    bytes: int
    calls: frozenset[int]  # the addresses of its callees
    jumps: frozenset[int]  # of those that take its place on the stack
    unknown: str  # what hides how deep it can go, if anything does


def read_frame(elf: Elf, function: Symbol) -> Frame:
    depth = deepest = 0
    depth_at: dict[int, int] = {}
    calls, jumps, unknown, falls_through = set(), set(), "", True
    for each in instructions(elf, function):
        if not falls_through:
            depth = depth_at.get(each.address, deepest)
        growth = _growth_bytes(each)
        if growth is None:
            unknown = "has a frame whose size is set as it runs"
        depth += growth or 0
        deepest = max(deepest, depth)
        target = each.operands.rpartition("#")[2]
        if _CALL.fullmatch(each.mnemonic):
            calls.add(int(target, 0))
        elif _BRANCH.fullmatch(each.mnemonic) and int(target, 0) in function.span:
            depth_at.setdefault(int(target, 0), depth)
        elif _BRANCH.fullmatch(each.mnemonic):
            jumps.add(int(target, 0))
        elif _THROUGH_A_REGISTER.fullmatch(each.mnemonic) and each.operands != "lr":
            unknown = unknown or "calls through a pointer"
        falls_through = not _leaves(each)
    return Frame(deepest, frozenset(calls), frozenset(jumps), unknown)


def _leaves(each: Instruction) -> bool:
    loads_pc = each.operands.endswith("pc}") or each.operands.startswith("pc,")
    return each.mnemonic in ("b", "bx") or (each.mnemonic in ("pop", "ldm", "ldr") and loads_pc)


def _growth_bytes(each: Instruction) -> int | None:
    """None if it depends on data. A conditional return is taken as not made."""
    if each.mnemonic in ("push", "vpush", "pop", "vpop"):
        registers = each.operands.split(", ")
        size = len(registers) * (8 if registers[0].startswith("{d") else 4)
        return size if each.mnemonic.endswith("push") else -size
    if (found := _WRITE_BACK.search(each.operands)) and each.mnemonic in ("str", "strd", "ldr", "ldrd"):
        return -int(found[1] or found[2], 0)
    if not (found := _ARITHMETIC.fullmatch(each.operands)):
        return None if each.mnemonic == "sub" and each.operands.startswith("sp,") else 0
    amount = int(found[1][1:], 0) if found[1].startswith("#") else each.constants.get(found[1])
    if each.mnemonic in ("sub", "subw"):
        return amount
    if each.mnemonic in ("add", "addw"):
        return -_signed(amount or 0)
    # A frame pointer gives the stack pointer back at a function's end.
    return None if each.mnemonic == "mov" and found[1] != "r7" and amount is None else 0


def _signed(word: int) -> int:
    return word - (word >> 31 << 32)
