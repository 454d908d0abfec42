"""Writing an image's address ranges in the form that both gdb and binutils read.

Only ranges that count from a base address keep their length where the linker drops a function, and gdb
needs that length. But addr2line and objdump overlook a 32-bit base address, and then find no line at all.
"""

import io
import struct

from elftools.elf.elffile import ELFFile

_PAIR = struct.Struct("<II")
_SETS_THE_BASE = _WORD_MASK = 0xFFFF_FFFF
_END_OF_LIST, _EMPTY = (0, 0), (1, 1)


def with_absolute_ranges(image: bytes) -> bytes:
    section = ELFFile(io.BytesIO(image)).get_section_by_name(".debug_ranges")
    if section is None:
        return image
    changed, base = bytearray(image), 0
    for at in range(section["sh_offset"], section["sh_offset"] + section["sh_size"], _PAIR.size):
        start, end = _PAIR.unpack_from(image, at)
        if (start, end) == _END_OF_LIST:
            base = 0
        elif start == _SETS_THE_BASE:
            base = end
            _PAIR.pack_into(changed, at, *_EMPTY)
        else:
            _PAIR.pack_into(changed, at, base + start & _WORD_MASK, base + end & _WORD_MASK)
    return bytes(changed)
