"""Each thread of an RTOS: its name, its share of the cycles, and how much of its stack it has used."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from ppgrig.bench.probe import Probe
from ppgrig.bench.profiler import Profile, Thread
from ppgrig.device.ram import FreeRam
from ppgrig.device.stacks import StackUse, seen_by_pointer
from ppgrig.files.printable import one_line
from ppgrig.images.elf import Elf
from ppgrig.images.kernels import Kernel
from ppgrig.images.target_state import STACK_GUARD_BYTES
from ppgrig.results import ThreadUse

_MOST_THREADS, _NAME_BYTES = 64, 32
_FREERTOS_LISTS = (
    *("pxReadyTasksLists", "xPendingReadyList", "xSuspendedTaskList"),
    *("xDelayedTaskList1", "xDelayedTaskList2"),
)
_HEAP_4_TAKEN, _HEAP_4_HEADER_BYTES = 1 << 31, 8
_NO_THREAD = "(interrupts and start-up)"


@dataclass(frozen=True)
class Threads:
    uses: list[ThreadUse]
    stacks: list[StackUse]
    notes: list[str]


class ThreadReader:
    """Use it with the core halted."""

    def __init__(self, probe: Probe, program: Elf, kernel: Kernel | None, ram: FreeRam) -> None:
        self._probe = probe
        self._program = program
        self._kernel = kernel
        self._ram = ram

    def read(self, profile: Profile) -> Threads:
        seen: dict[int, list[Thread]] = {}
        for thread in profile.threads:
            seen.setdefault(thread.id, []).append(thread)
        ids = [each for each in dict.fromkeys([*seen, *self._listed()]) if self._ram_holds(each - 1)]
        uses, stacks = [], []
        for thread_id in ids:
            name, records = self._name(thread_id), seen.get(thread_id, [])
            stack, free_bytes = self._stack(thread_id, name, records)
            stacks += [stack] if stack else []
            percent = _percent(sum(record.cycles for record in records), profile)
            stack_bytes = len(stack.span) if stack else None
            uses.append(
                ThreadUse(
                    name=name, cycles_percent=percent, stack_bytes=stack_bytes, stack_free_bytes=free_bytes
                )
            )
        notes = []
        if self._kernel and any(use.stack_bytes is use.stack_free_bytes is None for use in uses):
            notes.append(f"For each thread's use of its stack, build with {self._kernel.how_to_fill}.")
        uses.sort(key=lambda use: -(use.cycles_percent or 0))
        if uses and profile.method == "exact":
            rest = (profile.awake_cycles or 0) - sum(
                each.cycles for each in profile.threads if each.id in ids
            )
            uses.append(ThreadUse(name=_NO_THREAD, cycles_percent=_percent(max(rest, 0), profile)))
        return Threads(uses, stacks, notes)

    def _listed(self) -> Iterator[int]:
        """Samples miss a thread that seldom runs."""
        kernel, target = self._kernel, self._probe.target
        if not kernel:
            return
        from pyocd.rtos import freertos, zephyr  # which is slow, as it looks for plug-ins

        with self._probe.guarded():
            if kernel.first_thread and kernel.next_thread:
                yield from islice(
                    zephyr.TargetList(target, kernel.first_thread, kernel.next_thread), _MOST_THREADS
                )
            for lists in filter(None, map(self._program.symbol, _FREERTOS_LISTS)):
                for address in (
                    lists.span[:: freertos.LIST_SIZE] if lists.size % freertos.LIST_SIZE == 0 else ()
                ):
                    yield from islice(freertos.TargetList(target, address), _MOST_THREADS)

    def _name(self, thread_id: int) -> str:
        offset = self._kernel.thread_name if self._kernel else None
        if offset is not None and self._ram_holds(thread_id + offset + _NAME_BYTES):
            text = self._probe.read(thread_id + offset, _NAME_BYTES).partition(b"\0")[0]
            if text:
                return one_line(text.decode(errors="replace"))
        holder = self._program.object_at(thread_id if self._kernel else thread_id - 1)
        return holder.name.removeprefix("_k_thread_obj_") if holder else f"{thread_id:#010x}"

    def _stack(self, thread_id: int, name: str, records: list[Thread]) -> tuple[StackUse | None, int | None]:
        """With the bytes of it that were never used."""
        watched = max((each.stack for each in records if each.stack), key=lambda s: len(s.span), default=None)
        use = seen_by_pointer(f"thread {name}", watched, self._program) if watched else None
        limit, top = self._bounds(thread_id)
        # A thread that has ended may have lost its record.
        if limit is None or (use and not limit < use.span.stop <= (top or use.span.stop)):
            return use, None
        top = top or (use.span.stop if use else None)
        saved = self._field(thread_id, self._kernel.saved_stack_pointer if self._kernel else None)
        lowest = self._end_of_fill(limit, top or saved)
        if use:
            # The kernel saves a thread's registers below its stack pointer.
            use = replace(use, span=range(use.span.start, top or use.span.stop), limit=limit)
            use = use.down_to(min(at for at in (lowest, saved, top) if at and at >= limit))
            return use, max(use.span.start - limit, 0)
        if lowest is None:
            return None, None
        return StackUse(f"thread {name}", range(lowest, top)) if top else None, lowest - limit

    def _end_of_fill(self, limit: int, top: int | None) -> int | None:
        start = limit + STACK_GUARD_BYTES
        if not (self._kernel and top and start < top and self._probe.read_word(start) == self._kernel.fill):
            return None
        return self._ram.painter.lowest_written(range(start, top), self._kernel.fill)

    def _bounds(self, thread_id: int) -> tuple[int | None, int | None]:
        if (kernel := self._kernel) is None:
            return None, None
        if (limit := self._field(thread_id, kernel.stack_start)) is None:
            holder = self._program.object_at(self._field(thread_id, kernel.saved_stack_pointer) or 0)
            is_stack = holder is not None and "stack" in holder.name.lower() and kernel.stack_start is None
            return (holder.span.start, holder.span.stop) if holder and is_stack else (None, None)
        if kernel.stack_size is not None:
            top = limit + self._probe.read_word(thread_id + kernel.stack_size)
        elif (end := self._field(thread_id, kernel.stack_end)) is not None:
            top = end + 4
        else:
            top = self._end_of_block(limit)
        return limit, top if top > limit and self._ram_holds(top - 1) else None

    def _end_of_block(self, start: int) -> int:
        """FreeRTOS does not keep a stack's size, but an array's symbol does, and so does heap_4."""
        holder = self._program.object_at(start)
        if holder and holder.address == start:
            return holder.span.stop
        if self._ram_holds(start - _HEAP_4_HEADER_BYTES):
            following, size = self._probe.read_word(start - 8), self._probe.read_word(start - 4)
            if not following and size & _HEAP_4_TAKEN:
                return start - _HEAP_4_HEADER_BYTES + size - _HEAP_4_TAKEN
        return start

    def _field(self, thread_id: int, offset: int | None) -> int | None:
        """One that points into RAM."""
        if offset is None or thread_id % 4 or not self._ram_holds(thread_id + offset):
            return None
        pointer = self._probe.read_word(thread_id + offset)
        return pointer if pointer % 4 == 0 and self._ram_holds(pointer) else None

    def _ram_holds(self, address: int) -> bool:
        return any(
            address in span or address + 1 in span for span in (self._ram.bounds, *self._program.static_ram)
        )


def _percent(cycles: float, profile: Profile) -> float | None:
    return round(100 * cycles / profile.awake_cycles, 2) if profile.awake_cycles else None
