"""The RAM that lies in no section: where it is, and what the main stack, a heap and the rest took of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ppgrig.bench.probe import Probe
from ppgrig.device.heap import find_heap
from ppgrig.device.paint import Painter, Words
from ppgrig.images.elf import Elf
from ppgrig.images.spans import size_bytes, without
from ppgrig.images.target_state import STACK_PAINT
from ppgrig.link.stream import Clock

_NRF52_RAM, _NRF52_RAM_KIB = 0x2000_0000, 0x1000_010C
_SOFTDEVICE_INFO, _SOFTDEVICE_MAGIC = 0x3004, bytes.fromhex("dbe5b151")
_LARGEST_RAM_BYTES = 1 << 20
_STACK_BAND_BYTES = 4096
_BRIDGED_BYTES = 8192  # between two written words of what is taken for one buffer
_CANARY_BYTES, _SHORTEST_FILL_BYTES = 64, 256
_USUAL_FILLS = (0xAAAA_AAAA, 0xA5A5_A5A5, 0xCDCD_CDCD, 0xDEAD_BEEF)
_STACK_LIMITS = ("__StackLimit", "_sstack", "__stack_start__")


@dataclass(frozen=True)
class FreeRamUse:
    heap_bytes: int
    other_bytes: int
    softdevice_bytes: int


class FreeRam:
    """Make it with the core halted at the application's start."""

    def __init__(self, probe: Probe, clock: Clock, program: Elf, stack_top: int, starts_first: bool) -> None:
        self._probe = probe
        self._program = program
        self._stack_top = stack_top
        self.bounds = _bounds(probe, program, stack_top, starts_first)
        self._free = without([self.bounds], program.static_ram)
        self._stack_room = next((span for span in self._free if stack_top - 1 in span), range(0))
        self._fills = [STACK_PAINT]
        self.painter = Painter(probe, clock, self.bounds.start)

    @property
    def was_cleared(self) -> bool:
        """Whether the firmware wrote zeros over the paint, which hides the zeros that it wrote later."""
        return 0 in self._fills

    def paint(self, main_stack_too: bool) -> None:
        band = range(self._stack_top - _STACK_BAND_BYTES * main_stack_too, self._stack_top)
        self.painter.paint(self._free, band)

    def read_back(self, lowest_pointer: int | None) -> int:
        """Gives the lowest address that the main stack has written."""
        self._words = self.painter.read_back()
        room = range(self._stack_room.start, self._stack_top if self._stack_room else 0)
        words = self._words.within(room)
        lowest = self._above_longest_gap(words, room)
        unused = words.within(range(lowest, lowest_pointer or room.stop))
        fill = unused.commonest()
        if fill is not None and self._is_own_fill(fill, lowest, lowest_pointer):
            self._fills.append(fill)
            lowest = self._above_longest_gap(words, room)
        return lowest if room else self._stack_top

    def use_besides(self, stacks: Sequence[range], paint_lost_in: range) -> FreeRamUse:
        """`paint_lost_in` is a stack that the firmware has filled."""
        free = without(self._free, stacks)
        written = [
            part
            for span in without(free, [paint_lost_in])
            for part in self._words.within(span).written(self._fills, _BRIDGED_BYTES)
        ]
        heap = find_heap(self._probe, self._program, free, written)
        has_softdevice = self._program.flash_contents(_SOFTDEVICE_INFO, 4) == _SOFTDEVICE_MAGIC
        below = self.bounds.start - _NRF52_RAM if has_softdevice else 0
        return FreeRamUse(len(heap), size_bytes(without(written, [heap, *stacks])), below)

    def _above_longest_gap(self, words: Words, room: range) -> int:
        ends = [range(room.start, room.start), *words.written(self._fills), range(room.stop, room.stop)]
        gaps = [range(below.stop, above.start) for below, above in pairwise(ends)]
        return max(gaps, key=len).stop

    def _is_own_fill(self, fill: int, lowest: int, lowest_pointer: int | None) -> bool:
        """Firmware that watches its stack fills it anew, from its limit up."""
        if lowest + _SHORTEST_FILL_BYTES > (lowest_pointer or self._stack_top):
            return False
        named = [symbol.address for symbol in map(self._program.symbol, _STACK_LIMITS) if symbol]
        reach = _CANARY_BYTES + self.painter.stride_bytes
        from_a_limit = any(abs(lowest - limit) <= reach for limit in (self._stack_room.start, *named))
        return lowest_pointer is not None or from_a_limit or fill in _USUAL_FILLS


def _bounds(probe: Probe, program: Elf, stack_top: int, starts_first: bool) -> range:
    """Unless the chip is known, only what the image spans: the rest may be absent, or another core's."""
    if probe.is_nrf52:
        ram = range(_NRF52_RAM, _NRF52_RAM + 1024 * probe.read_word(_NRF52_RAM_KIB))
        is_known = stack_top - 1 in ram and len(ram) <= _LARGEST_RAM_BYTES
        if is_known and starts_first:
            return ram
    near = range(stack_top - _LARGEST_RAM_BYTES, stack_top + _LARGEST_RAM_BYTES)
    edges = [symbol.address for symbol in map(program.symbol, ("__HeapLimit", *_STACK_LIMITS)) if symbol]
    edges += [
        edge for each in program.sections if each.is_in_ram for edge in (each.span.start, each.span.stop)
    ]
    edges = [stack_top, *(edge for edge in edges if edge in near)]
    return range(min(edges), ram.stop if probe.is_nrf52 and is_known else max(edges))
