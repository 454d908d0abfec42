"""What a firmware ELF holds: its flash contents, its symbols and its static memory."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from elftools.common.exceptions import ELFError
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from ppgrig.errors import InputError
from ppgrig.files.text import read_bytes

_LIMIT_BYTES = 500_000_000
_SYMBOL_ENTRY = struct.Struct("<IIIBBH")
_SYMBOL_TYPE_FUNCTION = 2
_SYMBOL_TYPES_KEPT = (0, 1, _SYMBOL_TYPE_FUNCTION)  # labels, objects and functions
_SRAM_REGION = range(0x2000_0000, 0x4000_0000)

# pyelftools lets these out when it meets damage.
PARSING_ERRORS = (ELFError, ValueError, LookupError, OverflowError, AssertionError, TypeError, struct.error)


@dataclass(frozen=True)
class Segment:
    """Bytes to program."""

    address: int
    data: bytes


@dataclass(frozen=True)
class Section:
    name: str
    address: int
    size: int
    load_address: int | None  # None if nothing is programmed for it
    file_offset: int
    is_in_ram: bool

    @property
    def is_stack(self) -> bool:
        return "stack" in self.name.lower() and "heap" not in self.name.lower()


@dataclass(frozen=True)
class Symbol:
    name: str
    address: int  # without a function's Thumb bit
    size: int
    is_function: bool


@dataclass(frozen=True, repr=False)
class Elf:
    path: Path
    data: bytes
    sections: tuple[Section, ...]
    symbols: tuple[Symbol, ...]  # local ones first

    @property
    def segments(self) -> list[Segment]:
        """In address order. Made from sections, since a program header may also cover the ELF's header."""
        merged: list[Segment] = []
        loaded = [(s.load_address, s) for s in self.sections if s.load_address is not None]
        for address, section in sorted(loaded, key=lambda pair: pair[0]):
            data = self.data[section.file_offset : section.file_offset + section.size]
            if merged and merged[-1].address + len(merged[-1].data) == address:
                merged[-1] = Segment(merged[-1].address, merged[-1].data + data)
            else:
                merged.append(Segment(address, data))
        return merged

    @property
    def flash_bytes(self) -> int:
        return sum(section.size for section in self.sections if section.load_address is not None)

    @property
    def static_ram_bytes(self) -> int:
        """Data and heap. The room set aside for the stack is left out, since its use is measured."""
        total = sum(section.size for section in self.sections if section.is_in_ram and not section.is_stack)
        # ST's linker scripts put both in one section.
        stack = self.symbol("_Min_Stack_Size")
        if stack and any(section.name == "._user_heap_stack" for section in self.sections):
            total -= stack.address
        return total

    def symbol(self, name: str) -> Symbol | None:
        return next((symbol for symbol in reversed(self.symbols) if symbol.name == name), None)

    def function_at(self, address: int) -> Symbol | None:
        address &= ~1
        return next((s for s in self.symbols if s.is_function and 0 <= address - s.address < s.size), None)

    def section_at(self, address: int) -> Section | None:
        return next((s for s in self.sections if 0 <= address - s.address < s.size), None)

    def file_offset(self, symbol: Symbol) -> int | None:
        """Where the symbol's initial value is, if the file has one."""
        section = self.section_at(symbol.address)
        if section is None or section.load_address is None:
            return None
        return section.file_offset + symbol.address - section.address

    def constant(self, name: str) -> bytes | None:
        symbol = self.symbol(name)
        if symbol is None or (offset := self.file_offset(symbol)) is None:
            return None
        return self.data[offset : offset + symbol.size]


def read_elf(path: Path) -> Elf:
    return parse_elf(read_bytes(path, _LIMIT_BYTES), path)


def parse_elf(data: bytes, path: Path) -> Elf:
    if not data.startswith(b"\x7fELF"):
        raise InputError(f"{path} is not an ELF file. Give the linker's output, not a source or a .bin file.")
    try:
        file = ELFFile(io.BytesIO(data))
        _check_is_firmware(file, path)
        elf = Elf(path, data, tuple(_sections(file, len(data))), tuple(_symbols(file)))
    except InputError:
        raise
    except PARSING_ERRORS as error:
        raise InputError(f"{path} is a truncated or damaged ELF file. Build or copy it again.") from error
    if not elf.flash_bytes:
        raise InputError(f"{path} holds nothing to program. Give the linker's output, with its sections.")
    return elf


def _check_is_firmware(file: ELFFile, path: Path) -> None:
    if file["e_machine"] != "EM_ARM" or file.elfclass != 32 or not file.little_endian:
        machine = f"{file.elfclass}-bit {file.get_machine_arch()}"
        raise InputError(f"{path} is for {machine}, not little-endian 32-bit Arm. Build it for a Cortex-M4.")
    if file["e_type"] != "ET_EXEC":
        raise InputError(f"{path} is an object file or a library. Link it into an executable first.")


def _sections(file: ELFFile, file_bytes: int) -> Iterator[Section]:
    programs = [segment.header for segment in file.iter_segments("PT_LOAD")]
    for section in file.iter_sections():
        address, size, offset = section["sh_addr"], section["sh_size"], section["sh_offset"]
        has_content = section["sh_type"] != "SHT_NOBITS"
        if has_content and offset + size > file_bytes:
            raise ValueError("a section ends beyond the file")
        if size and section["sh_flags"] & SH_FLAGS.SHF_ALLOC:
            load_address = _load_address(offset, programs) if has_content else None
            is_in_ram = load_address != address or address in _SRAM_REGION
            yield Section(section.name, address, size, load_address, offset, is_in_ram)


def _load_address(file_offset: int, programs: list[Any]) -> int | None:
    for program in programs:
        if 0 <= file_offset - program.p_offset < program.p_filesz:
            return int(program.p_paddr + file_offset - program.p_offset)
    return None


def _symbols(file: ELFFile) -> Iterator[Symbol]:
    """Unpacked directly, since pyelftools' own symbol objects would take most of the reading time."""
    for table in file.iter_sections("SHT_SYMTAB"):
        names = file.get_section(table["sh_link"]).data()
        for name_offset, value, size, info, _, section_index in _SYMBOL_ENTRY.iter_unpack(table.data()):
            name = names[name_offset : names.index(0, name_offset)].decode(errors="replace")
            if section_index and info & 15 in _SYMBOL_TYPES_KEPT and name and not name.startswith("$"):
                is_function = info & 15 == _SYMBOL_TYPE_FUNCTION
                yield Symbol(name, value & ~1 if is_function else value, size, is_function)
