"""What a firmware ELF holds: its flash contents, its symbols and its static memory."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from elftools.common.exceptions import ELFError
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from ppgrig.errors import InputError
from ppgrig.files.text import read_bytes
from ppgrig.images.spans import size_bytes, without

_LIMIT_BYTES = 500_000_000
_SYMBOL_ENTRY = struct.Struct("<IIIBBH")
_SYMBOL_TYPE_FUNCTION = 2
_SYMBOL_TYPES_KEPT = (0, 1, _SYMBOL_TYPE_FUNCTION)  # labels, objects and functions
_SRAM_REGION = range(0x2000_0000, 0x4000_0000)
_BANK_BYTES = 0x80_0000  # no Cortex-M4 has flash and RAM within one of these
_VECTORS_ALIGNMENT, _LONGEST_HEADER_BYTES = 128, 0x1000

# pyelftools lets these out when it meets damage.
PARSING_ERRORS = (ELFError, ValueError, LookupError, OverflowError, AssertionError, TypeError, struct.error)


@dataclass(frozen=True)
class Segment:
    """Bytes to program."""

    address: int
    data: bytes

    @property
    def span(self) -> range:
        return range(self.address, self.address + len(self.data))


@dataclass(frozen=True)
class Section:
    name: str
    address: int
    size: int
    load_address: int | None  # None if nothing is programmed for it
    file_offset: int
    is_in_ram: bool

    @property
    def span(self) -> range:
        return range(self.address, self.address + self.size)


@dataclass(frozen=True)
class Symbol:
    name: str
    address: int  # without a function's Thumb bit
    size: int
    is_function: bool

    @property
    def span(self) -> range:
        return range(self.address, self.address + self.size)


@dataclass(frozen=True)
class Vectors:
    """The application's vector table."""

    address: int
    stack_top: int
    reset: int


@dataclass(frozen=True, repr=False)
class Elf:
    path: Path
    data: bytes
    sections: tuple[Section, ...]
    symbols: tuple[Symbol, ...]  # local ones first
    merged: tuple[Segment, ...] = ()  # all of a hex file that also holds a SoftDevice or a bootloader
    merged_bytes: int = 0  # of those others
    symbols_remark: str = ""  # for a hex file: whose symbols these are, or why there are none

    @property
    def segments(self) -> list[Segment]:
        """All that is to be flashed, in address order."""
        return list(self.merged or self._own_segments)

    @property
    def flash_bytes(self) -> int:
        return sum(len(segment.data) for segment in self._own_segments) + self.merged_bytes

    @property
    def static_ram_bytes(self) -> int:
        return size_bytes(self.static_ram)

    @cached_property
    def static_ram(self) -> list[range]:
        """Every section in RAM, less the room for the main stack, whose use is measured."""
        in_ram = [section for section in self.sections if section.is_in_ram]
        return without((section.span for section in in_ram), map(self._stack_room, in_ram))

    @cached_property
    def vectors(self) -> Vectors | None:
        """It may follow the room for a bootloader's header."""
        for segment in self._own_segments:
            for offset in range(0, min(len(segment.data) - 7, _LONGEST_HEADER_BYTES + 1), _VECTORS_ALIGNMENT):
                stack_top, reset = struct.unpack_from("<II", segment.data, offset)
                if stack_top and reset & 1 and any(reset in other.span for other in self._own_segments):
                    return Vectors(segment.address + offset, stack_top, reset & ~1)
        return None

    def symbol(self, name: str) -> Symbol | None:
        return self._by_name.get(name)

    def object_at(self, address: int) -> Symbol | None:
        return next((s for s in self.symbols if not s.is_function and address in s.span), None)

    def function_at(self, address: int) -> Symbol | None:
        address &= ~1
        return next((s for s in self.symbols if s.is_function and 0 <= address - s.address < s.size), None)

    def section_at(self, address: int) -> Section | None:
        return next((s for s in self.sections if 0 <= address - s.address < s.size), None)

    def flash_contents(self, address: int, size: int) -> bytes:
        segment = next((each for each in self.segments if address in each.span), None)
        return (
            b""
            if segment is None
            else segment.data[address - segment.address : address - segment.address + size]
        )

    def functions_named(self, *names: str) -> list[Symbol]:
        """With the compiler's specialised copies, which have names like `scaled.constprop.0`."""
        functions = (symbol for symbol in self.symbols if symbol.is_function)
        return [each for each in functions if each.name in names or each.name.partition(".")[0] in names]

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

    @cached_property
    def _by_name(self) -> dict[str, Symbol]:
        return {symbol.name: symbol for symbol in self.symbols}

    @cached_property
    def _own_segments(self) -> list[Segment]:
        """Made from sections, since a program header may also cover the ELF's header."""
        joined: list[Segment] = []
        loaded = [(s.load_address, s) for s in self.sections if s.load_address is not None]
        for address, section in sorted(loaded, key=lambda pair: pair[0]):
            data = self.data[section.file_offset : section.file_offset + section.size]
            if joined and joined[-1].span.stop == address:
                joined[-1] = Segment(joined[-1].address, joined[-1].data + data)
            else:
                joined.append(Segment(address, data))
        return joined

    def _stack_room(self, section: Section) -> range:
        # ST's and CMSIS's linker scripts check the room with a section that lies elsewhere than the stack.
        if section.name == "._user_heap_stack" and (size := self.symbol("_Min_Stack_Size")):
            return section.span[max(section.size - size.address, 0) :]
        top = self.vectors.stack_top if self.vectors else 0
        inside = [s for s in self.symbols if s.size and s.address in section.span]
        if section.name == ".stack_dummy" and all(s.name.startswith("__Stack") for s in inside):
            return section.span
        if top - 1 not in section.span:
            return range(0)
        if (limit := self.symbol("__StackLimit")) and limit.address in section.span:
            return range(limit.address, top)
        holds_only_stack = all(top - 1 in s.span for s in inside) if self.symbols else "stack" in section.name
        return range(section.address, top) if holds_only_stack and "heap" not in section.name else range(0)


def read_elf(path: Path) -> Elf:
    return parse_elf(read_bytes(path, _LIMIT_BYTES), path)


def parse_elf(data: bytes, path: Path) -> Elf:
    if not data.startswith(b"\x7fELF"):
        raise InputError(f"{path} is not an ELF file. Give the linker's output, not a source or a .bin file.")
    try:
        file = ELFFile(io.BytesIO(data))
        _check_is_firmware(file, path)
        elf = Elf(path, data, tuple(_sections(file, data)), tuple(_symbols(file)))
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


def _sections(file: ELFFile, data: bytes) -> Iterator[Section]:
    """Where a section lies is judged by the load segments, whatever its name and flags."""
    programs = [segment.header for segment in file.iter_segments("PT_LOAD")]
    in_place = (
        program.p_paddr for program in programs if program.p_filesz and program.p_paddr == program.p_vaddr
    )
    flash_banks = {address // _BANK_BYTES for address in in_place if address not in _SRAM_REGION}
    for section in file.iter_sections():
        address, size, offset = section["sh_addr"], section["sh_size"], section["sh_offset"]
        has_content, flags = section["sh_type"] != "SHT_NOBITS", section["sh_flags"]
        if has_content and offset + size > len(data):
            raise ValueError("a section ends beyond the file")
        # Thread-local zeros take no room where they are linked: each thread has its copy on its stack.
        if not (size and flags & SH_FLAGS.SHF_ALLOC) or (flags & SH_FLAGS.SHF_TLS and not has_content):
            continue
        load_address = _load_address(offset, programs) if has_content else None
        if (load_address or 0) in _SRAM_REGION and not data[offset : offset + size].strip(b"\0"):
            load_address = None  # a buffer whose section lacks NOLOAD
        is_copied = load_address not in (None, address)
        is_in_ram = is_copied or address // _BANK_BYTES not in flash_banks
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
