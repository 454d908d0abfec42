"""The heart rates that a wearer can have. An unknown fact allows what any answer would."""

import math
from dataclasses import dataclass

from ppgrig.models.soft_decision import parameters as p
from ppgrig.samples import Wearer


@dataclass(frozen=True)
class BpmRange:
    low_bpm: float
    high_bpm: float

    def __contains__(self, bpm: float) -> bool:
        return self.low_bpm <= bpm <= self.high_bpm


WHOLE_BAND = BpmRange(0, math.inf)


def resting_range(wearer: Wearer) -> BpmRange:
    """Table 1."""
    low_bpm = 78 if wearer.health == "poor" else 48 if wearer.gender == "female" else 45
    high_bpm = 90 if wearer.health in ("average", "athlete") else 150
    return BpmRange(low_bpm * (1 - p.REST_TOLERANCE), high_bpm * (1 + p.REST_TOLERANCE))


def feasible_range(wearer: Wearer) -> BpmRange:
    """From the lowest rate of Table 1 to the highest for the age."""
    maximum_bpm = 217 - 0.85 * (wearer.age_years or 0)
    return BpmRange(45 * (1 - p.REST_TOLERANCE), maximum_bpm * (1 + p.ACTIVITY_TOLERANCE))


def is_within(bpm: float, share: float, of_bpm: float) -> bool:
    return abs(bpm - of_bpm) <= share * of_bpm
