"""Running a few instructions of our own on a halted core. Reset the core afterwards."""

import struct
from collections.abc import Sequence
from typing import Any

from pyocd.core.memory_map import MemoryType
from pyocd.core.target import Target

_BREAKPOINT, _THUMB = 0xBE00, 1 << 24
_MOST_LOOKS = 5_000  # each takes the probe at least 0.1 ms

# r0 and r1 bound the words. Each step is one-to-one, so a change to any one word always shows.
# A Cortex-M0 has all of these instructions.
_FINGERPRINT = (
    0xC820,  # 1: ldm r0!, {r5}
    0x41F2,  #    rors r2, r6
    0x406A,  #    eors r2, r5
    0x4362,  #    muls r2, r4
    0x189B,  #    adds r3, r3, r2
    0x4288,  #    cmp r0, r1
    0xD3F8,  #    blo 1b
)
_MULTIPLIER, _WORD_MASK = 0x9E37_79B1, 0xFFFF_FFFF


def assembled(code: Sequence[int]) -> bytes:
    """Thumb halfwords as whole words that end in a breakpoint."""
    halfwords = [*code, *[_BREAKPOINT] * (2 - len(code) % 2)]
    return struct.pack(f"<{len(halfwords)}H", *halfwords)


def run_code_at(target: Any, address: int, code: Sequence[int], registers: dict[str, int]) -> bool:
    """The code is there already. Leaves the core halted, and says whether it came to the end."""
    values = registers | {"pc": address, "xpsr": _THUMB}
    target.write_core_registers_raw(list(values), list(values.values()))
    target.resume()
    if not any(target.get_state() == Target.State.HALTED for _ in range(_MOST_LOOKS)):
        target.halt()
    return bool(target.read_core_register_raw("pc") == address + 2 * len(code))


def scratch_ram(target: Any) -> int | None:
    """None on a chip of several cores, where RAM may be in use by one that is running."""
    ram = target.get_memory_map().get_default_region_of_type(MemoryType.RAM)
    return int(ram.start) if ram is not None and len(target.cores) == 1 else None


def fingerprint_on_chip(target: Any, ram: int, words: range) -> tuple[int, int] | None:
    registers = {"r0": words.start, "r1": words.stop, "r2": 1, "r3": 0, "r4": _MULTIPLIER, "r6": 13}
    target.write_memory_block8(ram, assembled(_FINGERPRINT))
    if not run_code_at(target, ram, _FINGERPRINT, registers):
        return None
    mixed, total = target.read_core_registers_raw(["r2", "r3"])
    return mixed, total


def fingerprint(data: bytes) -> tuple[int, int]:
    mixed, total = 1, 0
    for (word,) in struct.iter_unpack("<I", data):
        mixed = (word ^ (mixed >> 13 | mixed << 19)) * _MULTIPLIER & _WORD_MASK
        total += mixed
    return mixed, total & _WORD_MASK
