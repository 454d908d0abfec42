"""The largest users of an image's cycles and memory."""

import posixpath
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from ppgrig.bench.profiler import Profile
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.source_map import SourceMap
from ppgrig.images.spans import size_bytes, within, without
from ppgrig.results import Resources, Share

_MOST_SHARES = 8
_LINK_FILE = re.compile(r"ppg_(fault|frame|link|messages|meter|rtt)\.c")
_APP_FILE = re.compile(r"firmware/(app|ports|runtime|sensors)/")
_PORT_FILE = re.compile(r"firmware/ports/([^/]+)/")
_CALLED_BY_THE_ALGORITHM = "firmware/app/memory.c"
_HEAP_NAME = re.compile(r"heap", re.IGNORECASE)
_WORTH_NAMING_BYTES = 64  # less is padding


@dataclass(frozen=True)
class _StaticMemory:
    ram: Mapping[str, int]  # by symbol, and by section where there is none
    rig_ram_bytes: int
    heap_bytes: int
    flash: list[Share]
    files: list[Share]
    rig_flash_bytes: int | None
    port: str | None


def cycles_by_function(profile: Profile, functions: Iterable[Symbol]) -> dict[str, float]:
    """Each without its own callees."""
    ordered = sorted((each for each in functions if each.size), key=lambda each: (each.address, each.name))
    starts = [function.address for function in ordered]
    cycles: dict[str, float] = {}
    for address, amount in profile.cycles_by_address.items():
        if (after := bisect_right(starts, address)) and address in (function := ordered[after - 1]).span:
            cycles[function.name] = cycles.get(function.name, 0) + amount
    return cycles


def add_memory_shares(resources: Resources, program: Elf, outside_sections: Mapping[str, int]) -> None:
    static = _static_memory(program)
    resources.heap_bytes = static.heap_bytes + outside_sections["(heap)"]
    resources.rig_ram_bytes = static.rig_ram_bytes
    resources.rig_flash_bytes, resources.port = static.rig_flash_bytes, static.port
    resources.ram_bytes_by_symbol = largest(Counter(static.ram) + Counter(outside_sections))
    resources.flash_bytes_by_symbol, resources.memory_bytes_by_file = static.flash, static.files


def largest(amounts: Mapping[str, float]) -> list[Share]:
    ranked = sorted(amounts.items(), key=lambda item: (-item[1], item[0]))
    return [Share(name=name, amount=round(amount, 1)) for name, amount in ranked[:_MOST_SHARES] if amount]


@lru_cache(maxsize=8)  # reading the debug information takes longer than a short run
def _static_memory(program: Elf) -> _StaticMemory:
    sources, ram = SourceMap(program), Counter[str]()
    rig_bytes = heap_bytes = 0
    symbols = [each for each in sources.sized_symbols() if any(each.address in s for s in program.static_ram)]
    for symbol in symbols:
        size = size_bytes(within([symbol.span], program.static_ram))
        if _is_the_rigs(program, sources.file_of(symbol)):
            rig_bytes += size
        else:
            ram[symbol.name] += size
            heap_bytes += size if _HEAP_NAME.search(symbol.name) and size >= _WORTH_NAMING_BYTES else 0
    unnamed = without(program.static_ram, (symbol.span for symbol in symbols))
    for section in program.sections:
        size = size_bytes(within(unnamed, [section.span]))
        if _HEAP_NAME.search(section.name):
            ram["(heap)"] += size
            heap_bytes += size
        elif size >= _WORTH_NAMING_BYTES:
            ram[f"(rest of {section.name})"] += size
    files = sources.memory_by_file()
    platform = [use for use in files if _is_platform(program, use.name)]
    ports = sorted(found[1] for use in platform if (found := _PORT_FILE.match(use.name)))
    return _StaticMemory(
        ram,
        rig_bytes,
        heap_bytes,
        largest({use.name: use.flash_bytes for use in sources.memory_by_symbol()}),
        largest({use.name: use.ram_bytes + use.flash_bytes for use in files}),
        sum(use.flash_bytes for use in platform) or None,
        next(iter(ports), None),
    )


def _is_platform(program: Elf, file: str) -> bool:
    """Whether the file is in every image that the rig builds for this port, whatever the algorithm."""
    is_on_demand = file == _CALLED_BY_THE_ALGORITHM or file.startswith("firmware/runtime/")
    return _has_our_main_loop(program) and _is_the_rigs(program, file) and not is_on_demand


def _has_our_main_loop(program: Elf) -> bool:
    return program.symbol("ppg_port_idle") is not None


def _is_the_rigs(program: Elf, file: str) -> bool:
    """A project of the user's may have folders of the same names."""
    return bool(
        _LINK_FILE.fullmatch(posixpath.basename(file))
        or (_has_our_main_loop(program) and _APP_FILE.match(file))
    )
