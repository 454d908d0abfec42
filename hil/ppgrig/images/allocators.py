"""Where an image's allocator keeps the end of its heap, found from the allocator's own instructions."""

import re
from dataclasses import dataclass
from functools import lru_cache

from ppgrig.images.elf import Elf
from ppgrig.images.thumb import instructions

_ALLOCATOR = re.compile(r"sbrk|alloc|^_Zn[wa]j", re.IGNORECASE)
_STORE = re.compile(r"\[(\w+)(?:, #(-?\w+))?\]$")


@dataclass(frozen=True)
class Allocators:
    variables: frozenset[int]  # the words of static RAM that they write
    of_sbrk: frozenset[int]  # those that sbrk writes, which may be a count of bytes in place of a pointer
    constants: frozenset[int]  # those of sbrk, among which is the heap's start


@lru_cache(maxsize=8)
def find_allocators(elf: Elf) -> Allocators | None:
    functions = [s for s in elf.symbols if s.is_function and _ALLOCATOR.search(s.name)]
    variables, of_sbrk, constants = set[int](), set[int](), set[int]()
    for function in functions:
        is_sbrk = function.name.partition(".")[0].strip("_") == "sbrk"
        for each in instructions(elf, function):
            constants.update(each.constants.values() if is_sbrk else ())
            found = _STORE.search(each.operands) if each.mnemonic.startswith("str") else None
            if found and found[1] in each.constants:
                address = each.constants[found[1]] + int(found[2] or "0", 0)
                if address % 4 == 0 and any(address in span for span in elf.static_ram):
                    variables.add(address)
                    of_sbrk.update([address] if is_sbrk else ())
    return Allocators(frozenset(variables), frozenset(of_sbrk), frozenset(constants)) if functions else None
