"""Time to the first reading, over repeated starts at different phases of the signal."""

import math
from collections.abc import Callable, Iterable

from ppgrig.samples import Reading, Samples
from ppgrig.scoring.latency import first_reading_s

_LONGEST_WAIT_S = 40
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # its multiples spread evenly and lock onto no pulse rate


def time_starts(
    samples: Samples, count: int, play: Callable[[Samples], Iterable[Reading]]
) -> list[float | None]:
    """`play` starts afresh on each call. It may be a generator, which is dropped at the first reading."""
    length = min(_LONGEST_WAIT_S * samples.rate_hz, len(samples) * 3 // 4)
    offsets = (round((index * _GOLDEN_RATIO) % 1 * (len(samples) - length)) for index in range(count))
    return [first_reading_s(play(samples[offset : offset + length])) for offset in offsets]
