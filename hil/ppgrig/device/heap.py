"""The heap that lies in no section. What was taken counts, whether or not it was written."""

from collections.abc import Sequence

from ppgrig.bench.probe import Probe
from ppgrig.images.allocators import find_allocators
from ppgrig.images.elf import Elf

_STARTS = ("__HeapBase", "__heap_start", "end", "_end", "__end__")
_PEAKS = ("ppg_heap_peak_bytes", "__malloc_max_sbrked_mem")  # firmware/runtime/heap.c's, and newlib's
_ARENA_MARK_BYTES = 64


def find_heap(probe: Probe, program: Elf, free: Sequence[range], written: Sequence[range]) -> range:
    """`free` is the RAM of no section and no stack, and `written` the parts of it that have changed."""
    allocators = find_allocators(program)
    if allocators is None or not free:
        return range(0)
    named = [symbol.address for symbol in map(program.symbol, _STARTS) if symbol]
    starts = [at for at in (*allocators.starts, *named) if any(at in span for span in free)]
    values = {address: probe.read_word(address) for address in sorted(allocators.variables)}
    heaps = [_up_to(end, starts, free) for end in values.values()]
    if not any(heaps):
        # The state may hold the heap's limit too, which lies above its end.
        ends = sorted({probe.read_word(address) for address in allocators.state} - {*starts})
        heaps = list(filter(None, (_up_to(end, starts, free) for end in ends)))[:1]
    counts = [probe.read_word(symbol.address) for symbol in map(program.symbol, _PEAKS) if symbol]
    counts += [values[address] for address in allocators.of_sbrk]
    if starts and not any(at in span for at in named for span in program.static_ram):
        room = next(span.stop for span in free if starts[0] in span) - starts[0]
        heaps += [range(starts[0], starts[0] + count) for count in counts if count <= room]
    if not any(heaps) and not counts and starts:
        heaps.append(_up_to_the_last_header(starts[0], free, written))
    return max(heaps, key=len, default=range(0))


def _up_to(end: int, starts: Sequence[int], free: Sequence[range]) -> range:
    span = next((span for span in free if end - 1 in span), None)
    return (
        range(next((at for at in starts if span.start <= at <= end), span.start), end) if span else range(0)
    )


def _up_to_the_last_header(start: int, free: Sequence[range], written: Sequence[range]) -> range:
    """For an allocator such as Zephyr's, which takes all spare RAM and marks its end and each block's."""
    arena = range(start, next(span.stop for span in free if start in span) - _ARENA_MARK_BYTES)
    parts = [part for part in written if part.stop > arena.start and part.start < arena.stop]
    is_in_use = parts and parts[0].start < start + _ARENA_MARK_BYTES
    return range(start, parts[-1].stop) if is_in_use else range(0)
