"""What an image's debug information says of its functions, inlined or not, and of its variables.

Where it is missing or damaged, the answers are what the symbols alone can give.
"""

import io
import posixpath
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from elftools.elf.elffile import ELFFile

from ppgrig import details
from ppgrig.details import LocalVariable, Location
from ppgrig.files.remembered import Remembered
from ppgrig.images import dwarf
from ppgrig.images.elf import Elf, Symbol

_LARGE_VARIABLE_BYTES = 32


@dataclass(frozen=True)
class Scope:
    """A function, or one place into which it was inlined."""

    name: str
    place: str = ""  # of its definition
    called_at: str = ""  # if it is inlined
    code: list[range] = field(default_factory=list)
    inlined: list["Scope"] = field(default_factory=list)

    def chain_at(self, address: int) -> list["Scope"]:
        """Itself, and then those inlined into it that hold the address."""
        inner = next((each for each in self.inlined if any(address in span for span in each.code)), None)
        return [self, *(inner.chain_at(address) if inner else ())]


class _Reader:
    """Only the list of definitions is read whole. The rest is read for the functions that are asked for."""

    def __init__(self, elf: Elf) -> None:
        self._elf = elf
        self._units: list[Any] = []
        self._entries: dict[int, Any] = {}  # by address
        self._files: dict[int, list[str]] = {}  # by a unit's offset, as are the lines
        self._lines: dict[int, list[dwarf.Line]] = {}
        with suppress(*dwarf.DAMAGE):
            self._units += ELFFile(io.BytesIO(elf.data)).get_dwarf_info(follow_links=False).iter_CUs()
        for unit in self._units:
            with suppress(*dwarf.DAMAGE):
                self._entries.update((at, entry) for at, entry in dwarf.definitions(unit) if at)

    def file_of(self, symbol: Symbol) -> str:
        entry = self._entries.get(symbol.address)
        name = entry.cu.get_top_DIE().attributes.get("DW_AT_name") if entry else None
        return dwarf.tidy(dwarf.text(name.value)) if name else ""

    def definition_of(self, symbol: Symbol) -> Location:
        found = self._definition(symbol)
        if found.place and found.function in self._shared_names:
            found.function += f" in {posixpath.basename(found.place.rpartition(':')[0])}"
        return found

    def scope_of(self, function: Symbol) -> Scope:
        found, inlined = self.definition_of(function), []
        if entry := self._entries.get(function.address):
            with suppress(*dwarf.DAMAGE):
                inlined = list(self._inlined_into(entry))
        return Scope(found.function, found.place, inlined=inlined)

    def line_at(self, address: int, function: Symbol | None) -> str:
        entry = self._entries.get(function.address) if function else None
        for unit in [entry.cu] if entry else self._units_of_assembly:
            lines = self._lines_of(unit)
            after = bisect_right(lines, address, key=lambda line: line.start)
            if after and address < lines[after - 1].stop:
                return lines[after - 1].place
        return ""

    def large_variables(self, function: Symbol) -> list[LocalVariable]:
        found: list[LocalVariable] = []
        if entry := self._entries.get(function.address):
            with suppress(*dwarf.DAMAGE):
                found += self._variables_in(entry, self.scope_of(function).name)
        once = {(each.name, each.place): each for each in found}
        return sorted(once.values(), key=lambda each: -each.bytes)

    def _definition(self, symbol: Symbol) -> Location:
        if entry := self._entries.get(symbol.address):
            with suppress(*dwarf.DAMAGE):
                return Location(function=dwarf.name_of(entry) or symbol.name, place=self._place(entry))
        # A compiler's copy of a function has a name like `scaled.constprop.0`, and a label starts with `.L`.
        name = symbol.name.partition(".")[0] if symbol.is_function else symbol.name
        return Location(function=name or symbol.name.removeprefix(".L"))

    @cached_property
    def _shared_names(self) -> set[str]:
        files: dict[str, set[str]] = defaultdict(set)
        for symbol in self._elf.symbols:
            if symbol.size and (found := self._definition(symbol)).place:
                files[found.function].add(found.place.rpartition(":")[0])
        return {name for name in files if len(files[name]) > 1}

    @cached_property
    def _units_of_assembly(self) -> list[Any]:
        described = {entry.cu.cu_offset for entry in self._entries.values()}
        return [unit for unit in self._units if unit.cu_offset not in described]

    @cached_property
    def _static_offsets(self) -> set[int]:
        return {entry.offset for entry in self._entries.values()}

    def _inlined_into(self, outer: Any) -> Iterator[Scope]:
        for entry in outer.iter_children():
            if entry.tag == "DW_TAG_lexical_block":
                yield from self._inlined_into(entry)
            elif entry.tag == "DW_TAG_inlined_subroutine":
                places = self._place(entry), self._place(entry, "call")
                inner = list(self._inlined_into(entry))
                yield Scope(dwarf.name_of(entry), *places, dwarf.code_of(entry), inner)

    def _variables_in(self, outer: Any, function: str) -> Iterator[LocalVariable]:
        for entry in outer.iter_children():
            if entry.tag == "DW_TAG_lexical_block":
                yield from self._variables_in(entry, function)
            elif entry.tag == "DW_TAG_inlined_subroutine":
                yield from self._variables_in(entry, dwarf.name_of(entry))
            elif (
                entry.tag == "DW_TAG_variable"
                and "DW_AT_location" in entry.attributes
                and entry.offset not in self._static_offsets
                and (size := dwarf.bytes_of(entry)) >= _LARGE_VARIABLE_BYTES
            ):
                name, place = dwarf.name_of(entry), self._place(entry)
                yield LocalVariable(function=function, name=name, place=place, bytes=size)

    def _place(self, entry: Any, kind: str = "decl") -> str:
        file, line = (dwarf.holder_of(entry, f"DW_AT_{kind}_{part}") for part in ("file", "line"))
        if file is None or line is None:
            return ""
        unit = file.cu
        if unit.cu_offset not in self._files:
            self._files[unit.cu_offset] = dwarf.file_names(unit.dwarfinfo.line_program_for_CU(unit).header)
        name = self._files[unit.cu_offset][file.attributes[f"DW_AT_{kind}_file"].value]
        return f"{name}:{line.attributes[f'DW_AT_{kind}_line'].value}"

    def _lines_of(self, unit: Any) -> list[dwarf.Line]:
        if unit.cu_offset not in self._lines:
            self._lines[unit.cu_offset] = []
            with suppress(*dwarf.DAMAGE):
                self._lines[unit.cu_offset] = sorted(dwarf.lines_of(unit.dwarfinfo.line_program_for_CU(unit)))
        return self._lines[unit.cu_offset]


class DebugInfo:
    """Reading takes longer than a short run, so the answers are kept for the next run of the image."""

    def __init__(self, elf: Elf) -> None:
        self._elf = elf
        readers = (Path(module).read_bytes() for module in (__file__, dwarf.__file__, details.__file__))
        self._known = Remembered("debug-info", elf.data, *readers)
        self.save = self._known.save

    def file_of(self, symbol: Symbol) -> str:
        """The file that was compiled to make it."""
        return self._known.answer(("file", symbol), lambda: self._reader.file_of(symbol))

    def definition_of(self, symbol: Symbol) -> Location:
        """Under its name in the source. One that several files use has its file too, as "state in a.c"."""
        return self._known.answer(("definition", symbol), lambda: self._reader.definition_of(symbol))

    def scope_of(self, function: Symbol) -> Scope:
        return self._known.answer(("scope", function), lambda: self._reader.scope_of(function))

    def line_at(self, address: int, function: Symbol | None) -> str:
        question = ("line", address, function.address if function else None)
        return self._known.answer(question, lambda: self._reader.line_at(address, function))

    def large_variables(self, function: Symbol) -> list[LocalVariable]:
        """Those in its frame, the largest first."""
        return self._known.answer(("variables", function), lambda: self._reader.large_variables(function))

    @cached_property
    def _reader(self) -> _Reader:
        return _Reader(self._elf)


@lru_cache(maxsize=4)
def debug_info(elf: Elf) -> DebugInfo:
    return DebugInfo(elf)
