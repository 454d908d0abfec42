"""A function's instructions, without the data between them, and the constants that its registers hold."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import capstone

from ppgrig.images.elf import Elf, Symbol

_WORD_MASK = 0xFFFF_FFFF
_LITERAL = re.compile(r"\[pc(?:, #(-?\w+))?\]")
_WRITES_NO_REGISTER = ("str", "stm", "cmp", "cmn", "tst", "teq", "cb", "push", "v", "it", "msr")
_LOST_IN_A_CALL = ("r0", "r1", "r2", "r3", "ip", "lr")


@dataclass(frozen=True)
class Instruction:
    address: int
    mnemonic: str  # without .w
    operands: str
    constants: Mapping[str, int]  # by register, before it runs, going by the instructions above it


def instructions(elf: Elf, function: Symbol) -> Iterator[Instruction]:
    offset = elf.file_offset(function)
    code = b"" if offset is None else elf.data[offset : offset + function.size]
    constants: dict[str, int] = {}
    for address, mnemonic, operands, literal in _decode(code, function.address):
        yield Instruction(address, mnemonic, operands, constants)
        constants = _constants_after(constants, mnemonic, operands, literal)


def _decode(code: bytes, start: int) -> Iterator[tuple[int, str, str, int | None]]:
    """With the word that each loads from a literal pool."""
    literals: set[int] = set()
    at = 0
    while at < len(code):
        decoded = () if at in literals else _disassembler().disasm_lite(code[at:], start + at)
        stopped_at = at
        for address, size, mnemonic, operands in decoded:
            literal = None
            if found := _LITERAL.search(operands):
                pool = (address + 4 & ~3) + int(found[1] or "0", 0) - start
                literals.update(range(pool, pool + (8 if operands.startswith("d") else 4), 2))
                literal = int.from_bytes(code[pool : pool + 4], "little") if pool >= 0 else None
            yield address, mnemonic.removesuffix(".w"), operands, literal
            at += size
            if mnemonic in ("tbb", "tbh"):
                at += _table_bytes(code[at:], 1 if mnemonic == "tbb" else 2)
                break
            if at in literals:
                break
        if at == stopped_at:
            at += 2


def _table_bytes(code: bytes, entry_bytes: int) -> int:
    """A table of branches ends where the nearest of its targets begins."""
    at, end = 0, len(code)
    while at < end:
        target = 2 * int.from_bytes(code[at : at + entry_bytes], "little")
        at += entry_bytes
        end = min(end, target) if target >= at else end
    return at + at % 2


def _constants_after(
    before: dict[str, int], mnemonic: str, operands: str, literal: int | None
) -> dict[str, int]:
    target, _, source = operands.partition(", ")
    if mnemonic in ("bl", "blx"):
        return {name: value for name, value in before.items() if name not in _LOST_IN_A_CALL}
    if mnemonic.startswith(_WRITES_NO_REGISTER):
        return before
    if mnemonic == "ldr" and literal is not None:
        return before | {target: literal}
    if mnemonic in ("mov", "movs", "movw") and source.startswith("#"):
        return before | {target: int(source[1:], 0) & _WORD_MASK}
    if mnemonic == "movt" and target in before:
        return before | {target: before[target] & 0xFFFF | int(source[1:], 0) << 16}
    if mnemonic == "mov" and source in before:
        return before | {target: before[source]}
    return {name: value for name, value in before.items() if name != target} if target in before else before


@cache
def _disassembler() -> Any:
    return capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
