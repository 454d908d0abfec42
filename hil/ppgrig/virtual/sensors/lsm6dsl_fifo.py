"""The LSM6DSL's 4 KB FIFO of untagged words."""

import math
import struct
from collections import deque
from collections.abc import Callable, Sequence

from ppgrig.sensor_use import Tallier

WordSource = Callable[[float], Sequence[int]]  # the three words of a data set at a given time


_UNSETTLED_WORDS = (0x7FFF,) * 3


class FifoModel:
    """One filling, from when the FIFO leaves bypass mode. `sets` pairs each source with its decimation."""

    CAPACITY_WORDS = 2048

    def __init__(
        self,
        sets: Sequence[tuple[WordSource, int]],
        rate_hz: float,
        overwrites: bool,
        now_s: float,
        tallier: Tallier,
    ) -> None:
        self._tallier = tallier
        self._sets = sets
        self._rate_hz = rate_hz
        self._overwrites = overwrites
        self._started_s = now_s
        self._pattern_ticks = math.lcm(*(decimation for _, decimation in sets))
        self._pattern_words = sum(3 * self._pattern_ticks // decimation for _, decimation in sets) or 1
        self._words: deque[int] = deque(maxlen=self.CAPACITY_WORDS)
        self._written_words = 0
        self.full_words = self.CAPACITY_WORDS - 3 * len(sets)  # from which the next samples would fill it
        self._ticks = 0
        self._stopped = False

    def catch_up(self, now_s: float) -> None:
        due = int((now_s - self._started_s) * self._rate_hz)
        if self._overwrites:
            # Whole patterns that would only be overwritten need not be made.
            patterns = (
                (due - self._ticks) // self._pattern_ticks - self.CAPACITY_WORDS // self._pattern_words - 1
            )
            if patterns > 0:
                self._lose_ticks(patterns * self._pattern_ticks)
        while self._ticks < due and not self._stopped:
            self._store_tick(self._started_s + (self._ticks + 1) / self._rate_hz)
        if self._ticks < due:
            self._lose_ticks(due - self._ticks)

    def overrun(self, now_s: float) -> None:
        """Takes in more than it holds, at once."""
        if self._rate_hz:
            ticks = (self.CAPACITY_WORDS // self._pattern_words + 1) * self._pattern_ticks
            for _ in range(ticks):
                self._store_tick(now_s)
            self._started_s -= ticks / self._rate_hz

    def status(self, threshold_words: int) -> bytes:
        unread = len(self._words)
        flags = (
            (0 < threshold_words <= unread) << 15
            | (unread == self.CAPACITY_WORDS) << 14
            | (unread >= self.full_words) << 13
            | (unread == 0) << 12
        )
        position = (self._written_words - unread) % self._pattern_words
        return struct.pack("<HH", flags | unread % self.CAPACITY_WORDS, position)

    def reaches(self, words: int) -> tuple[bool, float]:
        """Whether it holds this many words, and if not, the earliest time at which it may."""
        missing = words - len(self._words)
        if missing <= 0 or self._stopped or not self._rate_hz:
            return missing <= 0, math.inf
        ticks = self._ticks + math.ceil(missing / (3 * len(self._sets)))
        return False, self._started_s + ticks / self._rate_hz

    def oldest(self) -> int:
        return self._words[0] if self._words else 0

    def pop(self) -> bool:
        """False if it was empty."""
        if not self._words:
            return False
        self._words.popleft()
        return True

    def _lose_ticks(self, ticks: int) -> None:
        first, self._ticks = self._ticks, self._ticks + ticks
        for _, decimation in self._sets:
            sets = math.ceil(self._ticks / decimation) - math.ceil(first / decimation)
            self._tallier.counts.fifo_lost_words += 3 * sets

    def _store_tick(self, t_s: float) -> None:
        for source, decimation in self._sets:
            if self._ticks % decimation == 0:
                words = source(t_s) if self._ticks else _UNSETTLED_WORDS
                room = 0 if self._stopped else self.CAPACITY_WORDS - len(self._words)
                if room < len(words):
                    self._tallier.counts.fifo_lost_words += len(words) - room
                    words = words if self._overwrites else words[:room]
                self._words.extend(word & 0xFFFF for word in words)
                self._written_words += len(words)
        self._stopped |= not self._overwrites and len(self._words) == self.CAPACITY_WORDS
        self._ticks += 1
