"""How far a figure moves from run to run by chance, as it does on a physical bench."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import Protocol

from ppgrig.figures import FIGURES

_FEWEST_STEPS = 4
# The median step is 0.67 standard deviations of a step, so this is a little over three of them.
_MEDIAN_STEPS_ALLOWED = 5


class Measurement(Protocol):
    @property
    def image_sha256(self) -> str: ...

    @property
    def value(self) -> float | None: ...


def scatter_margin(figure: str, earlier: Iterable[Measurement], is_replay: bool = False) -> float:
    """The change that chance would rarely exceed, given a series' runs in order. 0 if they are too few.

    Repeats of one image show chance alone, so they are used where there are enough. Otherwise the median
    leaves out the few steps that were real changes, and a steady creep is taken off.
    Sizes, and the readings of a replay, do not move by chance: a step between builds must not excuse another.
    """
    values: list[float] = []
    by_image: dict[str, list[float]] = {}
    for each in earlier:
        if each.value is not None:
            values.append(each.value)
            by_image.setdefault(each.image_sha256, []).append(each.value)
    repeats = [step for of_one in by_image.values() for step in _steps(of_one)]
    is_fixed = figure.endswith("_bytes") or (is_replay and not FIGURES[figure].depends_on_bench)
    steps = repeats if len(repeats) >= _FEWEST_STEPS or is_fixed else _steps(values)
    if len(steps) < _FEWEST_STEPS:
        return 0.0
    creep = fmean(steps)
    return _MEDIAN_STEPS_ALLOWED * min(median(map(abs, steps)), median(abs(step - creep) for step in steps))


def _steps(values: Sequence[float]) -> list[float]:
    return [after - before for before, after in pairwise(values)]
