"""Each function's stack frame and callees, read from its instructions, so that no debug data is needed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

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


class Depth(NamedTuple):
    """How much of its frame a function has taken when an instruction is about to run."""

    bytes: int = 0
    lr_offset: int | None = None  # how far below the frame's top the return address is, once it is saved
    is_fixed: bool = True  # or else it may have taken more, by an amount that is set as it runs


def read_frame(elf: Elf, function: Symbol) -> Frame:
    deepest, calls, jumps, unknown = 0, set(), set(), ""
    for each, _, after in _walk(elf, function):
        deepest = max(deepest, after.bytes)
        target = each.operands.rpartition("#")[2]
        if not after.is_fixed:
            unknown = "has a frame whose size is set as it runs"
        if _CALL.fullmatch(each.mnemonic):
            calls.add(int(target, 0))
        elif _BRANCH.fullmatch(each.mnemonic) and int(target, 0) not in function.span:
            jumps.add(int(target, 0))
        elif _THROUGH_A_REGISTER.fullmatch(each.mnemonic) and each.operands != "lr":
            unknown = unknown or "calls through a pointer"
    return Frame(deepest, frozenset(calls), frozenset(jumps), unknown)


def depths_in(elf: Elf, function: Symbol) -> dict[int, Depth]:
    """By the address of each instruction."""
    return {each.address: before for each, before, _ in _walk(elf, function)}


def _walk(elf: Elf, function: Symbol) -> Iterator[tuple[Instruction, Depth, Depth]]:
    """Each instruction, with the depth before and after it."""
    depth = deepest = Depth()
    depth_at: dict[int, Depth] = {}
    falls_through = True
    for each in instructions(elf, function):
        before = depth if falls_through else depth_at.get(each.address, deepest)
        depth = _after(each, before)
        deepest = max(depth, deepest, key=lambda found: (found.bytes, not found.is_fixed))
        if _BRANCH.fullmatch(each.mnemonic):
            depth_at.setdefault(int(each.operands.rpartition("#")[2], 0), depth)
        falls_through = not _leaves(each)
        yield each, before, depth


def _after(each: Instruction, depth: Depth) -> Depth:
    if (growth := _growth_bytes(each)) is None:
        return depth._replace(is_fixed=False)
    if not growth:
        return depth
    lr_offset = depth.lr_offset
    if "lr" in each.operands:
        lr_offset = None if growth < 0 else depth.bytes + (4 if each.mnemonic == "push" else growth)
    return Depth(depth.bytes + growth, lr_offset, depth.is_fixed)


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
