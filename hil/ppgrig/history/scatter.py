"""How far a figure moves from run to run by chance, as it does on a physical bench."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import Protocol

_FEWEST_STEPS = 4
# The median step is 0.67 standard deviations of a step, so this is a little over three of them.
_MEDIAN_STEPS_ALLOWED = 5
_FIXED_BY_THE_IMAGE = ("flash_bytes",)


class Measurement(Protocol):
    @property
    def image_sha256(self) -> str: ...

    @property
    def value(self) -> float | None: ...


def scatter_margin(figure: str, earlier: Iterable[Measurement]) -> float:
    """The change that chance would rarely exceed, given a series' runs in order. 0 if they are too few.

    Repeats of one image show chance alone, so they are used where there are enough. Otherwise the median
    leaves out the few steps that were real changes, and a steady creep is taken off.
    """
    values: list[float] = []
    by_image: dict[str, list[float]] = {}
    for each in earlier:
        if each.value is not None:
            values.append(each.value)
            by_image.setdefault(each.image_sha256, []).append(each.value)
    repeats = [step for of_one in by_image.values() for step in _steps(of_one)]
    steps = repeats if len(repeats) >= _FEWEST_STEPS else _steps(values)
    if len(steps) < _FEWEST_STEPS or figure in _FIXED_BY_THE_IMAGE:
        return 0.0
    creep = fmean(steps)
    return _MEDIAN_STEPS_ALLOWED * min(median(map(abs, steps)), median(abs(step - creep) for step in steps))


def _steps(values: Sequence[float]) -> list[float]:
    return [after - before for before, after in pairwise(values)]
