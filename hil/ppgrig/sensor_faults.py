"""Faults that a scenario causes in the sensors at given times, on the virtual chips or on a stand-in."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal

MOST_SENSOR_FAULTS = 50  # the stand-in has room for the start and the end of each

SensorFaultKind = Literal["nack", "stuck", "brown-out", "fifo-overrun"]


class Chips(IntFlag):
    NONE = 0
    PPG = 1
    IMU = 2
    BOTH = 3


@dataclass(frozen=True)
class TimedFault:
    kind: SensorFaultKind
    chips: Chips
    start_s: float
    duration_s: float = 0.0


@dataclass(frozen=True)
class FaultChange:
    """What holds from this signal time on, and what happens at it."""

    at_ms: int
    silent: Chips
    stuck: Chips
    reset: Chips
    overruns: bool


def fault_changes(faults: Sequence[TimedFault]) -> list[FaultChange]:
    spans = [
        (each, round(each.start_s * 1000), round((each.start_s + each.duration_s) * 1000)) for each in faults
    ]

    def chips(at_ms: int, *kinds: SensorFaultKind, only_beginning: bool = False) -> Chips:
        found = Chips.NONE
        for fault, start_ms, end_ms in spans:
            if fault.kind in kinds and (start_ms == at_ms if only_beginning else start_ms <= at_ms < end_ms):
                found |= fault.chips
        return found

    return [
        FaultChange(
            at_ms,
            silent=chips(at_ms, "nack", "brown-out"),
            stuck=chips(at_ms, "stuck"),
            reset=chips(at_ms, "brown-out", only_beginning=True),
            overruns=bool(chips(at_ms, "fifo-overrun", only_beginning=True)),
        )
        for at_ms in sorted({at_ms for _, *ends in spans for at_ms in ends})
    ]
