"""How deep each stack went: by its lowest pointer where the bench sees that, else by paint and frames."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ppgrig.bench.profiler import Stack
from ppgrig.images.call_graph import StackPath
from ppgrig.images.elf import Elf, Symbol

_MOST_VECTORS = 16 + 240


@dataclass(frozen=True)
class StackUse:
    name: str
    span: range  # the part that was used
    limit: int | None = None  # the lowest address that it may use, if that is known and so is its pointer
    frames: Sequence[tuple[str, int]] = ()

    @property
    def overflowed(self) -> bool:
        return self.limit is not None and self.span.start < self.limit

    def down_to(self, address: int) -> "StackUse":
        return replace(self, span=range(min(address, self.span.start), self.span.stop))

    def holding(self, path: StackPath) -> "StackUse":
        return replace(self.down_to(self.span.stop - path.bytes), frames=path.frames)


def seen_by_pointer(name: str, stack: Stack, program: Elf) -> StackUse:
    frames = [(_function_name(program, address), size) for address, size in stack.path]
    return StackUse(name, stack.span, frames=frames)


def handlers(program: Elf) -> list[Symbol]:
    """The functions of the vector table, from the reset handler on."""
    if program.vectors is None:
        return []
    table = program.flash_contents(program.vectors.address + 4, 4 * _MOST_VECTORS)
    by_vector = {symbol.address | 1: symbol for symbol in program.symbols if symbol.is_function}
    return list(_until_the_table_ends(struct.unpack_from(f"<{len(table) // 4}I", table), by_vector))


def _until_the_table_ends(words: Iterable[int], by_vector: dict[int, Symbol]) -> Iterable[Symbol]:
    for word in words:
        if word in by_vector:
            yield by_vector[word]
        elif word:
            return


def _function_name(program: Elf, address: int) -> str:
    function = program.function_at(address)
    return function.name if function else f"{address:#010x}"
