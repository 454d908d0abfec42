"""Reading single DWARF entries: their names, addresses and sizes, and the tables of lines."""

import math
import posixpath
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from elftools.common.exceptions import DWARFError
from elftools.dwarf.dwarf_expr import DWARFExprParser
from elftools.dwarf.ranges import BaseAddressEntry

from ppgrig.images.elf import PARSING_ERRORS

DAMAGE = (DWARFError, AttributeError, NotImplementedError, RecursionError, *PARSING_ERRORS)

_ORIGINS = ("DW_AT_abstract_origin", "DW_AT_specification")
_NAMESPACES = ("DW_TAG_namespace", "DW_TAG_class_type", "DW_TAG_structure_type")
_POINTER_BYTES = 4


class Line(NamedTuple):
    start: int
    stop: int
    place: str  # "file:line"


def holder_of(entry: Any, attribute: str) -> Any:
    """The entry or else its declaration, whichever has the attribute. None if neither has."""
    if attribute in entry.attributes:
        return entry
    origin = next((name for name in _ORIGINS if name in entry.attributes), None)
    return holder_of(entry.get_DIE_from_attribute(origin), attribute) if origin else None


def name_of(entry: Any) -> str:
    """In C++, with its classes and namespaces."""
    if (named := holder_of(entry, "DW_AT_name")) is None:
        return ""
    name, parent = text(named.attributes["DW_AT_name"].value), named.get_parent()
    outer = name_of(parent) if parent is not None and parent.tag in _NAMESPACES else ""
    return f"{outer}::{name}" if outer else name


def code_of(entry: Any) -> list[range]:
    attributes = entry.attributes
    if (high := attributes.get("DW_AT_high_pc")) is not None:
        start = attributes["DW_AT_low_pc"].value & ~1
        return [range(start, high.value if high.form.startswith("DW_FORM_addr") else start + high.value)]
    if "DW_AT_ranges" not in attributes:
        return []
    unit_start = entry.cu.get_top_DIE().attributes.get("DW_AT_low_pc")
    base, spans = unit_start.value if unit_start else 0, []
    lists = entry.dwarfinfo.range_lists()
    for each in lists.get_range_list_at_offset(attributes["DW_AT_ranges"].value, cu=entry.cu):
        if isinstance(each, BaseAddressEntry):
            base = each.base_address
        else:
            offset = 0 if each.is_absolute else base
            spans.append(range(offset + each.begin_offset, offset + each.end_offset))
    return spans


def bytes_of(entry: Any) -> int:
    """Of a variable or a type. 0 if that is not fixed."""
    if "DW_AT_byte_size" in entry.attributes:
        return _number(entry, "DW_AT_byte_size")
    if entry.tag.endswith(("pointer_type", "reference_type")):
        return _POINTER_BYTES
    typed = holder_of(entry, "DW_AT_type")
    size = bytes_of(typed.get_DIE_from_attribute("DW_AT_type")) if typed else 0
    if entry.tag != "DW_TAG_array_type":
        return size
    return size * math.prod(
        _number(side, "DW_AT_count") or _number(side, "DW_AT_upper_bound", -1) + 1
        for side in entry.iter_children()
    )


def _number(entry: Any, name: str, default: int = 0) -> int:
    attribute = entry.attributes.get(name)
    is_constant = attribute is not None and re.search("data|const", attribute.form)
    return int(attribute.value) if is_constant else default


def definitions(unit: Any) -> Iterator[tuple[int, Any]]:
    """Each function and static variable of a compilation unit, after its address."""
    expressions: Any = DWARFExprParser(unit.structs)
    for entry in unit.iter_DIEs():
        if entry.tag == "DW_TAG_subprogram":
            yield from ((span.start, entry) for span in code_of(entry))
        elif entry.tag == "DW_TAG_variable":
            location = entry.attributes.get("DW_AT_location")
            if location and isinstance(location.value, list):
                operations = expressions.parse_expr(location.value)
                yield from ((address, entry) for address in _static_addresses(unit, operations))


def _static_addresses(unit: Any, operations: list[Any]) -> list[int]:
    """The compiler may split a variable into pieces, or merge it with others at an offset."""
    addresses: list[int] = []
    for operation in operations:
        if operation.op_name == "DW_OP_addr":
            addresses.append(operation.args[0])
        elif operation.op_name == "DW_OP_addrx":
            addresses.append(unit.dwarfinfo.get_addr(unit, operation.args[0]))
        elif operation.op_name == "DW_OP_plus_uconst" and addresses:
            addresses[-1] += operation.args[0]
    return addresses


def lines_of(program: Any) -> Iterator[Line]:
    files = file_names(program.header)
    previous, sequence_start = None, 0
    for state in (entry.state for entry in program.get_entries() if entry.state):
        if previous is None:
            sequence_start = state.address
        # The linker leaves functions that it dropped at address 0, where no code can be.
        elif sequence_start and previous.address < state.address:
            yield Line(previous.address, state.address, f"{files[previous.file]}:{previous.line}")
        if previous and not state.line:  # code that the compiler made up belongs to the line before
            state.file, state.line = previous.file, previous.line
        previous = None if state.end_sequence else state


def file_names(header: Any) -> list[str]:
    # Before DWARF 5, both tables count from 1.
    unused = [""] if header.version < 5 else []
    folders = [*unused, *map(text, header.include_directory)]
    folders[0] = ""  # the one in which it was compiled
    names = (posixpath.join(folders[file.dir_index], text(file.name)) for file in header.file_entry)
    return [*unused, *map(tidy, names)]


def tidy(path: str) -> str:
    return re.sub(r"^(\.\./)+", "", posixpath.normpath(path))


def text(name: object) -> str:
    """Damage can make it anything."""
    return name.decode(errors="replace") if isinstance(name, bytes) else ""
