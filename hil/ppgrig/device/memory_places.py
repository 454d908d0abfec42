"""Where in the source a run's memory is: each symbol, and each frame of the deepest path."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

from ppgrig.details import StackFrame, SymbolSize
from ppgrig.images.call_graph import frame_of, reachable_functions
from ppgrig.images.debug_info import debug_info
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.source_map import SourceMap
from ppgrig.results import Resources

_MOST_VARIABLES = 3


def add_memory_places(resources: Resources, program: Elf, entry_points: Sequence[Symbol]) -> None:
    resources.symbols = _symbol_sizes(program, tuple(entry_points))
    resources.stack_frames = [
        _described(program, StackFrame(function=name, bytes=size, calls=len(list(calls))))
        for (name, size), calls in groupby((each.function, each.bytes) for each in resources.stack_frames)
    ]


def _described(program: Elf, frame: StackFrame) -> StackFrame:
    namesakes = [each for each in program.symbols if each.name == frame.function and each.is_function]
    if not namesakes:
        return frame
    function = min(namesakes, key=lambda each: abs(frame_of(program, each).bytes - frame.bytes))
    debug = debug_info(program)
    variables = [each for each in debug.large_variables(function) if each.bytes <= frame.bytes]
    found = debug.definition_of(function)
    return frame.model_copy(update={**dict(found), "variables": variables[:_MOST_VARIABLES]})


@lru_cache(maxsize=8)
def _symbol_sizes(program: Elf, entry_points: tuple[Symbol, ...]) -> list[SymbolSize]:
    """The compiler's copies and pieces of one function or variable count together."""
    sources, reachable = SourceMap(program), reachable_functions(program, entry_points)
    sizes: dict[str, SymbolSize] = {}
    for symbol in sources.sized_symbols():
        found = debug_info(program).definition_of(symbol)
        size = sizes.setdefault(found.function, SymbolSize(name=found.function, place=found.place))
        flash_bytes, ram_bytes = sources.bytes_of(symbol)
        size.flash_bytes += flash_bytes
        size.ram_bytes += ram_bytes
        if symbol in reachable:
            size.frame_bytes = max(size.frame_bytes or 0, frame_of(program, symbol).bytes)
    return list(sizes.values())
