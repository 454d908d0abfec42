"""From addresses and memory back to the source: lines, symbols and files. This reads DWARF, so it is slow."""

import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from elftools.common.exceptions import DWARFError
from elftools.dwarf.dwarf_expr import DWARFExprParser
from elftools.elf.elffile import ELFFile

from ppgrig.images.elf import PARSING_ERRORS, Elf, Symbol
from ppgrig.images.spans import size_bytes, within

UNKNOWN_FILE = "(no debug information)"


@dataclass(frozen=True)
class MemoryUse:
    name: str
    flash_bytes: int
    ram_bytes: int


@dataclass(frozen=True)
class _Line:
    addresses: range
    file: str
    number: int


class SourceMap:
    """Where debug information is missing or damaged, it gives what the symbols alone can."""

    def __init__(self, elf: Elf) -> None:
        self._elf = elf

    def line_at(self, address: int) -> str | None:
        """As "file:line"."""
        line = next((line for line in self._lines if address & ~1 in line.addresses), None)
        return f"{line.file}:{line.number}" if line else None

    def describe(self, address: int) -> str:
        """As "function (file:line)", or as much of that as is known."""
        function = self._elf.function_at(address)
        if function is None:
            return f"{address:#010x}"
        return f"{function.name} ({self.line_at(address) or f'{address:#010x}'})"

    def memory_by_symbol(self) -> list[MemoryUse]:
        """Largest first."""
        return self._total((symbol.name, symbol) for symbol in self.sized_symbols())

    def memory_by_file(self) -> list[MemoryUse]:
        """Largest first. Inlined code counts for the file that it was compiled into."""
        return self._total((self.file_of(symbol), symbol) for symbol in self.sized_symbols())

    def file_of(self, symbol: Symbol) -> str:
        return self._files.get(symbol.address, UNKNOWN_FILE)

    def sized_symbols(self) -> Iterable[Symbol]:
        """One for each address, so that an alias is not counted again."""
        return {symbol.address: symbol for symbol in self._elf.symbols if symbol.size}.values()

    def _total(self, named: Iterable[tuple[str, Symbol]]) -> list[MemoryUse]:
        totals: dict[str, list[int]] = defaultdict(lambda: [0, 0])
        for name, symbol in named:
            section = self._elf.section_at(symbol.address)
            if section:
                totals[name][0] += symbol.size if section.load_address is not None else 0
                totals[name][1] += (
                    size_bytes(within([symbol.span], self._elf.static_ram)) if section.is_in_ram else 0
                )
        uses = [MemoryUse(name, *sizes) for name, sizes in totals.items()]
        return sorted(uses, key=lambda use: (-use.flash_bytes - use.ram_bytes, use.name))

    @cached_property
    def _dwarf(self) -> Any:
        return ELFFile(io.BytesIO(self._elf.data)).get_dwarf_info(follow_links=False)

    @cached_property
    def _lines(self) -> list[_Line]:
        try:
            programs = [self._dwarf.line_program_for_CU(unit) for unit in self._dwarf.iter_CUs()]
            return [line for program in programs if program for line in _program_lines(program)]
        except (DWARFError, *PARSING_ERRORS):
            return []

    @cached_property
    def _files(self) -> dict[int, str]:
        try:
            units = self._dwarf.iter_CUs()
            return {address: file for unit in units for address, file in _definitions(unit) if address}
        except (DWARFError, *PARSING_ERRORS):
            return {}


def _program_lines(program: Any) -> Iterator[_Line]:
    files = _file_names(program.header)
    previous, sequence_start = None, 0
    for state in (entry.state for entry in program.get_entries() if entry.state):
        if previous is None:
            sequence_start = state.address
        # The linker leaves functions that it dropped at address 0, where no code can be.
        elif sequence_start:
            yield _Line(range(previous.address, state.address), files[previous.file], previous.line)
        if previous and not state.line:  # code that the compiler made up belongs to the line before
            state.file, state.line = previous.file, previous.line
        previous = None if state.end_sequence else state


def _file_names(header: Any) -> list[str]:
    # Before DWARF 5, both tables count from 1.
    unused = [""] if header.version < 5 else []
    folders = [*unused, *map(_text, header.include_directory)]
    names = (posixpath.join(folders[file.dir_index], _text(file.name)) for file in header.file_entry)
    return [*unused, *map(_tidy, names)]


def _definitions(unit: Any) -> Iterator[tuple[int, str]]:
    """The address of each function and variable of a compilation unit, with the unit's file."""
    name = unit.get_top_DIE().attributes.get("DW_AT_name")
    file = _tidy(_text(name.value)) if name else UNKNOWN_FILE
    expressions: Any = DWARFExprParser(unit.structs)
    for entry in unit.iter_DIEs():
        location = entry.attributes.get("DW_AT_location")
        if entry.tag == "DW_TAG_subprogram" and "DW_AT_low_pc" in entry.attributes:
            yield entry.attributes["DW_AT_low_pc"].value & ~1, file
        elif entry.tag == "DW_TAG_variable" and location and isinstance(location.value, list):
            yield from (
                (address, file) for address in _static_addresses(expressions.parse_expr(location.value))
            )


def _static_addresses(operations: list[Any]) -> list[int]:
    """The compiler may split a variable into pieces, or merge it with others at an offset."""
    addresses: list[int] = []
    for operation in operations:
        if operation.op_name == "DW_OP_addr":
            addresses.append(operation.args[0])
        elif operation.op_name == "DW_OP_plus_uconst" and addresses:
            addresses[-1] += operation.args[0]
    return addresses


def _tidy(path: str) -> str:
    return re.sub(r"^(\.\./)+", "", posixpath.normpath(path))


def _text(name: bytes) -> str:
    return name.decode(errors="replace")
