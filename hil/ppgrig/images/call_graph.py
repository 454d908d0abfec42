"""What functions can reach by direct calls, and how deep a stack that takes."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.frame_sizes import Frame, read_frame
from ppgrig.images.thumb import instructions

_LONGEST_PATH = 200


@dataclass(frozen=True)
class StackPath:
    frames: tuple[tuple[str, int], ...] = ()  # each function's name and bytes, outermost first
    doubt: str = ""  # why the stack may go deeper still, as "f calls itself"

    @property
    def bytes(self) -> int:
        return sum(size for _, size in self.frames)


def reachable_functions(elf: Elf, roots: Iterable[Symbol]) -> set[Symbol]:
    graph = _graph(elf)
    reached: set[Symbol] = set()
    pending = list(roots)
    while pending:
        function = pending.pop()
        if function not in reached and elf.file_offset(function) is not None:
            reached.add(function)
            frame = graph.frame(function)
            pending += graph.functions_at(frame.calls | frame.jumps)
    return reached


def pointed_at(elf: Elf, callers: Iterable[Symbol]) -> list[Symbol]:
    """What these may call through a pointer: each function whose address is in a table, or in their code."""
    words = {
        value for each in callers for step in instructions(elf, each) for value in step.constants.values()
    }
    for segment in elf.segments:
        data = segment.data[-segment.address % 4 :]
        words.update(struct.unpack_from(f"<{len(data) // 4}I", data))
    return _graph(elf).functions_at(word - 1 for word in words if word & 1)


def frame_of(elf: Elf, function: Symbol) -> Frame:
    return _graph(elf).frame(function)


def deepest_path(elf: Elf, roots: Iterable[Symbol], never_run: Iterable[Symbol] = ()) -> StackPath:
    """By the sizes of the frames, whether or not a run takes that path."""
    graph = _graph(elf)
    paths = dict.fromkeys(never_run, StackPath())
    return _deepest([graph.deepest(root, (), paths) for root in roots])


def _deepest(paths: list[StackPath]) -> StackPath:
    frames = max(paths, key=lambda path: path.bytes, default=StackPath()).frames
    return StackPath(frames, next((path.doubt for path in paths if path.doubt), ""))


class _Graph:
    def __init__(self, elf: Elf) -> None:
        self._elf = elf
        self._by_address = {s.address: s for s in reversed(elf.symbols) if s.is_function and s.size}
        self._frames: dict[Symbol, Frame] = {}

    def functions_at(self, addresses: Iterable[int]) -> list[Symbol]:
        return [self._by_address[address] for address in sorted(addresses) if address in self._by_address]

    def frame(self, function: Symbol) -> Frame:
        if function not in self._frames:
            self._frames[function] = read_frame(self._elf, function)
        return self._frames[function]

    def deepest(
        self, function: Symbol, callers: tuple[Symbol, ...], paths: dict[Symbol, StackPath]
    ) -> StackPath:
        """`paths` holds those that are known, and gains more."""
        if function in callers or len(callers) > _LONGEST_PATH:
            return StackPath(doubt=f"{function.name} is recursive")
        if function not in paths:
            frame, callers = self.frame(function), (*callers, function)
            below = _deepest(
                [self.deepest(callee, callers, paths) for callee in self.functions_at(frame.calls)]
            )
            doubt = f"{function.name} {frame.unknown}" if frame.unknown else below.doubt
            own = StackPath(((function.name, frame.bytes), *below.frames), doubt)
            instead = [self.deepest(callee, callers, paths) for callee in self.functions_at(frame.jumps)]
            paths[function] = _deepest([own, *instead])
        return paths[function]


@lru_cache(maxsize=8)
def _graph(elf: Elf) -> _Graph:
    return _Graph(elf)
