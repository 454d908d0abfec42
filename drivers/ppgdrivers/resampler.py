"""Moving a stream of timed values onto another clock."""

import bisect
import math
from collections.abc import Sequence


class Resampler:
    """Linear interpolation, averaged over one output period when that is the longer, against aliasing."""

    def __init__(self, from_hz: float, to_hz: float) -> None:
        points = math.ceil(from_hz / to_hz)
        self._offsets_s = [(point - (points - 1) / 2) / (points * to_hz) for point in range(points)]
        self._times_s: list[float] = []
        self._rows: list[Sequence[float]] = []

    def add(self, t_s: float, row: Sequence[float]) -> None:
        self._times_s.append(t_s)
        self._rows.append(row)

    def covers(self, t_s: float) -> bool:
        return bool(self._times_s) and self._times_s[-1] >= t_s + self._offsets_s[-1]

    def take(self, t_s: float) -> list[float]:
        """The values at a time that is covered. Rows that only earlier times would need are dropped."""
        spent = max(bisect.bisect_left(self._times_s, t_s + self._offsets_s[0]) - 1, 0)
        del self._times_s[:spent], self._rows[:spent]
        points = [self._interpolate(t_s + offset_s) for offset_s in self._offsets_s]
        return [sum(column) / len(points) for column in zip(*points, strict=True)]

    def _interpolate(self, t_s: float) -> Sequence[float]:
        after = bisect.bisect_left(self._times_s, t_s)
        if after == 0:
            return self._rows[0]
        start_s, end_s = self._times_s[after - 1 : after + 1]
        share = (t_s - start_s) / (end_s - start_s)
        return [a + share * (b - a) for a, b in zip(self._rows[after - 1], self._rows[after], strict=True)]
