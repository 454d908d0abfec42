"""Where the cycles went: by block, and by call of chosen functions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ppgrig.virtual.cpu._meter import Meter
from ppgrig.virtual.cpu.registers import IPSR, LR, SP

_FIRST_EXC_RETURN = 0xF000_0000


class BlockTotal(NamedTuple):
    """A block ends at the first branch, so it lies within one function."""

    address: int
    cycles: int
    instructions: int


@dataclass
class FunctionTime:
    """Finished calls, with their callees and any interrupts, as CYCCNT around the call would count."""

    calls: int = 0
    cycles: int = 0
    instructions: int = 0
    peak_cycles: int = 0


class _Call(NamedTuple):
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
        self._calls: dict[int, _Call] = {}
        self.watched: set[int] = set()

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
        for address, cycles, instructions in self._kept + self._meter.block_totals():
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

    def reached(self, address: int) -> None:
        meter = self._meter
        for function, call in list(self._calls.items()):
            if call.return_address == address and meter.get(SP) >= call.stack_pointer:
                self._finish(function)
        # A call within a timed call is part of it, and must not count twice.
        if address in self._functions and not self._calls:
            return_address = meter.get(LR) & ~1
            self._calls[address] = _Call(
                return_address, meter.get(SP), meter.get(IPSR), meter.cycles, meter.instructions
            )
            self._watch(return_address)

    def exception_returned(self, exception: int) -> None:
        for function, call in list(self._calls.items()):
            if call.return_address >= _FIRST_EXC_RETURN and call.exception == exception:
                self._finish(function)

    def _watch(self, address: int) -> None:
        self.watched.add(address)
        self._meter.watch(address)

    def _finish(self, function: int) -> None:
        call, time = self._calls.pop(function), self._functions[function]
        cycles = self._meter.cycles - call.cycles
        time.calls += 1
        time.cycles += cycles
        time.instructions += self._meter.instructions - call.instructions
        time.peak_cycles = max(time.peak_cycles, cycles)
