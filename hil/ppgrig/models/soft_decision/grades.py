"""Activity mode's soft decision: five weighted grades for each candidate."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from ppgrig.models.soft_decision import parameters as p
from ppgrig.models.soft_decision.candidates import Candidate
from ppgrig.models.soft_decision.motion import motion_distance_bpm


class Grades(NamedTuple):
    intensity: float  # Eq. 1
    spread: float  # Eq. 2
    acceleration: float  # Eq. 3
    harmonics: float  # Eq. 4
    history: float

    def weighted(self) -> float:
        return (
            p.INTENSITY_WEIGHT * self.intensity
            + p.SPREAD_WEIGHT * self.spread
            + p.ACCELERATION_WEIGHT * self.acceleration
            + p.HARMONICS_WEIGHT * self.harmonics
            + p.HISTORY_WEIGHT * self.history
        )


def best_graded_bpm(
    candidates: Sequence[Candidate], motion_bpm: Sequence[float], previous_bpm: float, trend: int
) -> float | None:
    graded = zip(candidates, grade(candidates, motion_bpm, previous_bpm, trend), strict=True)
    totals = [(grades.weighted(), item.bpm) for item, grades in graded if grades.intensity >= p.MIN_INTENSITY]
    return max(totals, key=lambda total: total[0])[1] if totals else None


def grade(
    candidates: Sequence[Candidate], motion_bpm: Sequence[float], previous_bpm: float, trend: int
) -> list[Grades]:
    distances_bpm = [motion_distance_bpm(motion_bpm, item.bpm) for item in candidates]
    grades = []
    for item, distance_bpm in zip(candidates, distances_bpm, strict=True):
        channel = [other for other in candidates if other.channel == item.channel]
        grades.append(
            Grades(
                intensity=item.amplitude / max(other.amplitude for other in channel),
                spread=1 - item.spread / max(other.spread for other in channel),
                acceleration=distance_bpm / (max(distances_bpm) or 1),
                harmonics=_harmonics_grade(item, channel),
                history=_history_grade(item.bpm, previous_bpm, trend),
            )
        )
    return grades


def _harmonics_grade(item: Candidate, channel: Sequence[Candidate]) -> float:
    """How far the strong candidates near a multiple of this rate lie from it, as a share of the tolerance."""
    # The pulse has harmonics too, but weak ones.
    ratios = [
        other.bpm / item.bpm for other in channel if other.amplitude >= p.MIN_HARMONIC_SHARE * item.amplitude
    ]
    distances = [abs(ratio - round(ratio)) / p.HARMONIC_TOLERANCE for ratio in ratios if round(ratio) >= 2]
    return fmean([distance for distance in distances if distance <= 1] or [1])


def _history_grade(bpm: float, previous_bpm: float, trend: int) -> float:
    change = bpm / previous_bpm - 1
    nearness = max(1 - abs(change) / p.ACTIVITY_LAMBDA, 0)
    return nearness * 2.0 ** (trend if change > 0 else -trend)
