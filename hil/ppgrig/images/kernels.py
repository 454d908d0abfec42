"""Where Zephyr and FreeRTOS keep what is known of their threads."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from elftools.common.exceptions import DWARFError
from elftools.elf.elffile import ELFFile

from ppgrig.images.elf import PARSING_ERRORS, Elf

# Entries of _kernel_thread_info_offsets, which CONFIG_DEBUG_THREAD_INFO adds for debuggers.
_INFO = {"current": 1, "threads": 2, "next_thread": 4, "callee_saved.psp": 8, "name": 9}
_NOT_IMPLEMENTED = 0xFFFF_FFFF
_KERNEL_FILES = ("tasks.c", "thread.c", "sched.c", "init.c")
_USUAL_TCB = {"pxStack": 48, "pcTaskName": 52}  # with no MPU wrappers and no checks of its lists


@dataclass(frozen=True)
class Kernel:
    """All but the first four are offsets into a thread's record. None is a field that this build lacks."""

    name: str
    current_thread: int  # the address of the pointer to it
    fill: int  # the word that it may fill each new stack with
    how_to_fill: str
    saved_stack_pointer: int | None
    thread_name: int | None
    stack_start: int | None
    stack_size: int | None = None
    stack_end: int | None = None  # points at the highest word
    next_thread: int | None = None
    first_thread: int | None = None  # the address of the pointer to it


@lru_cache(maxsize=8)
def find_kernel(elf: Elf) -> Kernel | None:
    if current := elf.symbol("pxCurrentTCB"):
        task = _members(elf, "tskTaskControlBlock") or _USUAL_TCB
        return Kernel(
            "FreeRTOS",
            current.address,
            0xA5A5_A5A5,
            "configCHECK_FOR_STACK_OVERFLOW 2",
            saved_stack_pointer=0,
            thread_name=task.get("pcTaskName"),
            stack_start=task.get("pxStack"),
            stack_end=task.get("pxEndOfStack"),
        )
    if not (kernel := elf.symbol("_kernel")):
        return None
    offsets = _members(elf, "_cpu") | _members(elf, "z_kernel") | _members(elf, "k_thread")
    offsets = _zephyr_offsets_without_debug_data(elf) | offsets
    if "current" not in offsets:
        return None
    return Kernel(
        "Zephyr",
        kernel.address + offsets["current"],
        0xAAAA_AAAA,
        "CONFIG_INIT_STACKS=y",
        saved_stack_pointer=offsets.get("callee_saved.psp"),
        thread_name=offsets.get("name"),
        stack_start=offsets.get("stack_info.start"),
        stack_size=offsets.get("stack_info.size"),
        next_thread=offsets.get("next_thread"),
        first_thread=kernel.address + offsets["threads"] if "threads" in offsets else None,
    )


def _zephyr_offsets_without_debug_data(elf: Elf) -> dict[str, int]:
    table = elf.constant("_kernel_thread_info_offsets") or b""
    words = struct.unpack_from(f"<{len(table) // 4}I", table)
    known = {name: words[at] for name, at in _INFO.items() if at < len(words)}
    if current := elf.symbol("___cpu_t_current_OFFSET"):  # for Zephyr's own assembly code
        known["current"] = current.address
    return {name: offset for name, offset in known.items() if offset != _NOT_IMPLEMENTED}


def _members(elf: Elf, struct_name: str) -> dict[str, int]:
    """The offsets of a struct's members and of their own, as "outer.inner". Empty without debug data."""
    try:
        units = ELFFile(io.BytesIO(elf.data)).get_dwarf_info(follow_links=False).iter_CUs()
        for top in sorted((unit.get_top_DIE() for unit in units), key=_is_not_kernel):
            for entry in top.iter_children():
                if (
                    entry.tag == "DW_TAG_structure_type"
                    and entry.has_children
                    and _name(entry) == struct_name
                ):
                    return dict(_offsets(entry, levels=2))
    except (DWARFError, *PARSING_ERRORS):
        pass
    return {}


def _is_not_kernel(unit: Any) -> bool:
    return not _name(unit).endswith(_KERNEL_FILES)


def _offsets(entry: Any, levels: int) -> Iterator[tuple[str, int]]:
    while entry.tag in ("DW_TAG_typedef", "DW_TAG_volatile_type") and "DW_AT_type" in entry.attributes:
        entry = entry.get_DIE_from_attribute("DW_AT_type")
    for member in entry.iter_children() if levels else ():
        place = member.attributes.get("DW_AT_data_member_location")
        if place is not None and isinstance(place.value, int):
            yield _name(member), place.value
            for name, offset in _offsets(member.get_DIE_from_attribute("DW_AT_type"), levels - 1):
                yield f"{_name(member)}.{name}", place.value + offset


def _name(entry: Any) -> str:
    name = entry.attributes.get("DW_AT_name")
    return name.value.decode(errors="replace") if name else ""
