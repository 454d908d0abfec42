"""Finding the RAM that firmware has written, by a pattern that was put there before it ran."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppgrig.bench.probe import Probe
from ppgrig.images.spans import joined, size_bytes, within, without
from ppgrig.images.target_state import STACK_PAINT
from ppgrig.link.stream import Clock

_TRIAL_WORDS, _SLOW_WORD_S = 256, 0.0002
_MOST_MARKS, _MOST_STACK_MARKS, _CLOSEST_MARKS_BYTES = 400, 128, 64


@dataclass(frozen=True)
class Words:
    """Some words of RAM, in address order. Each stands for the bytes up to its `end`."""

    address: NDArray[np.int64]
    end: NDArray[np.int64]
    value: NDArray[np.uint32]

    def within(self, span: range) -> "Words":
        inside = (self.address >= span.start) & (self.address < span.stop)
        return Words(self.address[inside], self.end[inside], self.value[inside])

    def written(self, fills: Sequence[int], bridged_bytes: int = 0) -> list[range]:
        """The stretches that hold none of the fills, joined across gaps of up to `bridged_bytes`."""
        changed = ~np.isin(self.value, fills)
        starts, ends = self.address[changed], self.end[changed]
        apart = np.flatnonzero(starts[1:] - ends[:-1] > bridged_bytes)
        firsts, lasts = [*starts[:1], *starts[apart + 1]], [*ends[apart], *ends[-1:]]
        return [range(first, last) for first, last in zip(firsts, lasts, strict=True)]

    def commonest(self) -> int | None:
        """The value of most of them, if there is one."""
        values, counts = np.unique(self.value, return_counts=True)
        return int(values[counts.argmax()]) if 2 * counts.max(initial=0) > len(self.value) else None


class Painter:
    """Covers every word, unless the probe is too slow for that. Then it leaves single words as marks."""

    def __init__(self, probe: Probe, clock: Clock, ram_address: int) -> None:
        self._probe = probe
        self._painted: list[range] = []
        self.stride_bytes = 4
        self._free: list[range] = []
        # One slow trial may be a busy host.
        self.is_slow = all(self._trial_s(clock, ram_address) > _TRIAL_WORDS * _SLOW_WORD_S for _ in range(2))

    def paint(self, free: Iterable[range], in_full: range) -> None:
        """`in_full` is the part in which every word matters."""
        self._free = self._painted = [span for span in map(_whole_words, free) if span]
        if self.is_slow:
            band = within(self._free, [_whole_words(in_full)])
            rest = without(self._free, band)
            self.stride_bytes = _stride_bytes(size_bytes(rest), _MOST_MARKS)
            marks = [range(at, at + 4) for span in rest for at in span[:: self.stride_bytes]]
            self._painted = joined(band + marks)
        with self._probe.guarded():
            for span in self._painted:
                self._probe.target.write_memory_block32(span.start, [STACK_PAINT] * (len(span) // 4))

    def read_back(self) -> Words:
        painted = self._painted
        address = np.concatenate([np.zeros(0, np.int64), *(np.arange(s.start, s.stop, 4) for s in painted)])
        end = np.minimum(address + self.stride_bytes, np.append(address[1:], 1 << 32))
        for span in self._free:
            end[(address < span.stop) & (end > span.stop)] = span.stop
        return Words(address, end, np.array([word for s in painted for word in self._read(s)], np.uint32))

    def lowest_written(self, stack: range, fill: int) -> int:
        """For a stack that the firmware has filled. Its top, if all of the fill is left."""
        stack = _whole_words(stack)
        if self.is_slow:
            stride = _stride_bytes(len(stack), _MOST_STACK_MARKS)
            lost = next((at for at in stack[::stride] if self._probe.read_word(at) != fill), stack.stop)
            # A frame has holes, in which the marks above its end may lie.
            stack = range(max(lost - 4 * stride, stack.start), lost)
        words = self._read(stack)
        return next((at for at, word in zip(stack[::4], words, strict=True) if word != fill), stack.stop)

    def _read(self, span: range) -> list[int]:
        with self._probe.guarded():
            return list(self._probe.target.read_memory_block32(span.start, len(span) // 4)) if span else []

    def _trial_s(self, clock: Clock, address: int) -> float:
        started_s = clock.monotonic()
        self._read(range(address, address + 4 * _TRIAL_WORDS))
        return clock.monotonic() - started_s


def _whole_words(span: range) -> range:
    return range(span.start + -span.start % 4, span.stop & ~3)


def _stride_bytes(total_bytes: int, most_marks: int) -> int:
    return max(-(-total_bytes // (4 * most_marks)) * 4, _CLOSEST_MARKS_BYTES)
