"""The Cortex-M4's prefetch queue, which holds three words and fetches one a cycle.

A word takes two cycles to come, so the queue keeps up with 32-bit instructions that straddle words only
by asking for a word before there is room for it. It does that only beside a single-cycle instruction.
"""

from functools import cache
from typing import NamedTuple

_ROOM_FOR_A_WORD = 4  # halfwords of the queue's six that may be taken when a fetch starts


class Queue(NamedTuple):
    halfwords: int
    word_in_flight: bool

    @property
    def taken(self) -> int:
        """The decoder takes a whole word's room, however little it holds."""
        return (self.halfwords and max(self.halfwords, 2)) + 2 * self.word_in_flight

    @property
    def has_room(self) -> bool:
        return self.taken <= _ROOM_FOR_A_WORD


FULL = Queue(6, word_in_flight=False)


def at_target(address: int) -> Queue:
    """The queue in the last cycle of a taken branch."""
    return Queue(1 if address % 4 else 2, word_in_flight=True)


class Decoded(NamedTuple):
    stall: int
    next_is_in_view: bool  # the halfword after this instruction was there to be folded
    queue: Queue


@cache
def wait_for(queue: Queue, halfwords: int, cycles: int, blocked_cycles: int, fetches_target: bool) -> Decoded:
    """Follow the queue from the start of one instruction to that of the next, at least `cycles` later.

    The queue cannot ask early in the first `blocked_cycles`. A conditional branch that `fetches_target`
    takes the last cycle's fetch for it, whether or not it is then taken.
    """
    cycle = 1
    while cycle < cycles or queue.halfwords < halfwords:
        queue, cycle = Queue(queue.halfwords + 2 * queue.word_in_flight, queue.has_room), cycle + 1
    freed_early = halfwords if cycle > blocked_cycles else 0
    fetches = queue.taken - freed_early <= _ROOM_FOR_A_WORD and not fetches_target
    left = queue.halfwords + 2 * queue.word_in_flight - halfwords
    return Decoded(cycle - cycles, queue.halfwords > halfwords, Queue(left, fetches))
