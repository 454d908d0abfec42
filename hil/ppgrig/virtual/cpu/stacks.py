"""How deep each stack has been, and what each thread has run, from the meter's records."""

from itertools import pairwise
from typing import NamedTuple

from ppgrig.virtual.cpu._meter import Meter


class StackFrame(NamedTuple):
    function: int  # its address
    bytes: int  # a handler's holds the exception frame; on a thread's stack, the interrupted function's does


class StackSpan(NamedTuple):
    """By the stack pointer, so it holds frames that were never written."""

    lowest_sp: int
    highest_sp: int
    deepest_path: tuple[StackFrame, ...] = ()  # the calls that were open at the lowest, outermost first


class StackUse(NamedTuple):
    main: StackSpan  # the one that the main stack pointer is in
    main_spans: list[StackSpan]  # one for each place to which a boot loader or a kernel has moved it


class ThreadUse(NamedTuple):
    id: int  # the RTOS's pointer to it if that is followed, or else its first stack pointer
    cycles: int  # without those of handlers
    stack: StackSpan | None  # None for the first, with id 0, which is thread mode on the main stack


def stack_use(meter: Meter) -> StackUse:
    rows, current = meter.main_spans()
    spans = [_span(*row) for row in rows]
    return StackUse(spans[current], spans)


def threads(meter: Meter) -> list[ThreadUse]:
    return [
        ThreadUse(thread_id, cycles, _span(*span) if number else None)
        for number, (thread_id, cycles, span) in enumerate(meter.threads())
    ]


def _span(lowest_sp: int, highest_sp: int, path: list[tuple[int, int]]) -> StackSpan:
    # Calls that were opened on an earlier stack have no bytes on this one.
    levels = [(function, sp if lowest_sp <= sp <= highest_sp else highest_sp) for function, sp in path]
    frames = (
        StackFrame(function, sp - below) for (function, sp), (_, below) in pairwise([*levels, (0, lowest_sp)])
    )
    return StackSpan(lowest_sp, highest_sp, tuple(frames))
