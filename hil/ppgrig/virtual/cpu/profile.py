"""Where the cycles went: by block, by path of calls, and by call of chosen functions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ppgrig.virtual.cpu import blocks
from ppgrig.virtual.cpu._meter import Meter

_FIRST_EXC_RETURN = 0xF000_0000


class BlockTotal(NamedTuple):
    """A block ends at the first branch, so it lies within one function."""

    address: int
    cycles: int
    instructions: int


class CallPath(NamedTuple):
    """`cycles` are those of its last function alone, so the paths add up to all that have run."""

    functions: tuple[int, ...]  # their addresses, from a thread's or a handler's first
    calls: int
    cycles: int


@dataclass
class FunctionTime:
    """Finished calls, with their callees and interrupts, but without the time that their thread was away."""

    calls: int = 0
    cycles: int = 0
    instructions: int = 0
    peak_cycles: int = 0


@dataclass(slots=True)
class _Call:
    function: int
    return_address: int
    stack_pointer: int
    exception: int
    cycles: int
    instructions: int


class Profiler:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._kept: list[tuple[int, int, int]] = []
        self._functions: dict[int, FunctionTime] = {}
        self._calls: dict[int, _Call] = {}  # by the number of their thread
        self.watched: set[int] = set()
        self.function_starts: frozenset[int] = frozenset()

    def reset(self) -> None:
        self._kept.clear()
        self._calls.clear()
        for time in self._functions.values():
            time.calls = time.cycles = time.instructions = time.peak_cycles = 0

    def keep_totals(self) -> None:
        """Call this before the meter forgets its blocks."""
        self._kept = list(self.block_totals())

    def block_totals(self) -> list[BlockTotal]:
        totals: dict[int, BlockTotal] = {}
        for address, cycles, instructions in self._kept + self._meter.blocks():
            _, earlier_cycles, earlier_instructions = totals.get(address, (address, 0, 0))
            totals[address] = BlockTotal(
                address, earlier_cycles + cycles, earlier_instructions + instructions
            )
        return sorted(totals.values())

    def time_functions(self, addresses: Iterable[int]) -> dict[int, FunctionTime]:
        times = {address: FunctionTime() for address in addresses}
        self._functions = {address & ~1: time for address, time in times.items()}
        self._calls.clear()
        for address in self._functions:
            self._watch(address)
        return times

    def name_functions(self, addresses: Iterable[int]) -> None:
        self.function_starts = frozenset(address & ~1 for address in addresses)
        for address in self.function_starts:
            self._meter.flag_blocks(address, blocks.STARTS_FUNCTION)

    def call_paths(self) -> list[CallPath]:
        paths = [CallPath((), 0, 0)]
        for parent, function, calls, cycles in self._meter.calls():
            paths.append(CallPath((*paths[parent].functions, function), calls, cycles))
        return sorted(paths[1:])

    def reached(
        self, address: int, thread: int, cycles: int, instructions: int, lr: int, sp: int, exception: int
    ) -> bool:
        """Before a watched block runs, and with EXC_RETURN as a handler ends while a call is open.

        The counts stand still while the thread is away. It gives whether the thread is in a timed call.
        """
        if call := self._calls.get(thread):
            if address >= _FIRST_EXC_RETURN:
                ends = call.return_address >= _FIRST_EXC_RETURN and call.exception == exception
            else:
                ends = call.return_address == address and sp >= call.stack_pointer
            if not ends:
                return True  # a call within a timed call is part of it, and must not count twice
            del self._calls[thread]
            time, call_cycles = self._functions[call.function], cycles - call.cycles
            time.calls += 1
            time.cycles += call_cycles
            time.instructions += instructions - call.instructions
            time.peak_cycles = max(time.peak_cycles, call_cycles)
        if address not in self._functions:
            return False
        self._calls[thread] = _Call(address, lr & ~1, sp, exception, cycles, instructions)
        self._watch(lr & ~1)
        return True

    def _watch(self, address: int) -> None:
        if address not in self.watched:
            self.watched.add(address)
            self._meter.flag_blocks(address, blocks.WATCHED)
