"""Where an image's allocator keeps the end of its heap, found from the allocator's own instructions."""

import re
from dataclasses import dataclass
from functools import lru_cache

from ppgrig.images.call_graph import reachable_functions
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.thumb import Instruction, instructions

_ALLOCATOR = re.compile(r"sbrk|alloc|^_Zn[wa]j", re.IGNORECASE)
_STORE = re.compile(r"\[(\w+)(?:, #(-?\w+))?\]$")
_LARGEST_STATE_BYTES = 64


@dataclass(frozen=True)
class Allocators:
    variables: frozenset[int]  # the words of static RAM that they write
    of_sbrk: frozenset[int]  # those that sbrk writes, which may be a count of bytes in place of a pointer
    state: frozenset[int]  # the words of each small object that sbrk refers to, and may write by a pointer
    starts: tuple[int, ...]  # the addresses that sbrk knows, among which is the heap's start, likeliest first


@lru_cache(maxsize=8)
def find_allocators(elf: Elf) -> Allocators | None:
    functions = {s for s in elf.symbols if s.is_function and _ALLOCATOR.search(s.name)}
    if not functions:
        return None
    sbrk = {each for each in functions if each.name.partition(".")[0].strip("_") == "sbrk"}
    with_helpers = reachable_functions(elf, sbrk)
    variables, of_sbrk, constants = set[int](), set[int](), set[int]()
    for function in functions | with_helpers:
        for each in instructions(elf, function):
            constants.update(each.constants.values() if function in with_helpers else ())
            stored = [address for address in _stored_words(each) if _is_static_word(elf, address)]
            variables.update(stored)
            of_sbrk.update(stored if function in sbrk else ())
    objects = filter(None, map(elf.object_at, constants))
    words = (at for each in objects if each.size <= _LARGEST_STATE_BYTES for at in each.span[::4])
    state = {address for address in words if _is_static_word(elf, address)}
    first_values = sorted(_first_value(elf, address) for address in of_sbrk)
    others = constants | {_first_value(elf, address) for address in state}
    return Allocators(
        frozenset(variables), frozenset(of_sbrk), frozenset(state), (*first_values, *sorted(others))
    )


def _stored_words(each: Instruction) -> list[int]:
    found = _STORE.search(each.operands) if each.mnemonic.startswith("str") else None
    if not found or found[1] not in each.constants:
        return []
    address = each.constants[found[1]] + int(found[2] or "0", 0)
    return [address, address + 4] if each.mnemonic.startswith("strd") else [address]


def _is_static_word(elf: Elf, address: int) -> bool:
    return address % 4 == 0 and any(address in span for span in elf.static_ram)


def _first_value(elf: Elf, address: int) -> int:
    offset = elf.file_offset(Symbol("", address, 4, is_function=False))
    return 0 if offset is None else int.from_bytes(elf.data[offset : offset + 4], "little")
