"""A scenario's [[sensor_faults]]: what goes wrong with the chips themselves, and when."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ppgrig.errors import InputError
from ppgrig.files.toml import Table
from ppgrig.recordings.recording import Recording
from ppgrig.sensor_faults import Chips, SensorFaultKind, TimedFault

_LONGEST_S = 24 * 3600


class SensorFaultTable(Table):
    kind: SensorFaultKind
    start_s: Annotated[float, Field(ge=0, le=_LONGEST_S, strict=True)]
    duration_s: Annotated[float, Field(ge=0.001, le=_LONGEST_S, strict=True)] | None = None
    chip: Literal["ppg", "imu", "both"] = "both"

    @model_validator(mode="after")
    def _check_keys_suit_the_kind(self) -> Self:
        if self.kind in ("nack", "stuck") and self.duration_s is None:
            raise ValueError(f"add the key 'duration_s' for a {self.kind} fault.")
        if self.kind == "fifo-overrun" and self.duration_s is not None:
            raise ValueError("a FIFO overruns at once. Remove duration_s.")
        if self.kind == "fifo-overrun" and self.chip == "ppg":
            raise ValueError("the BH1790GLC has no FIFO. Remove chip.")
        return self


def add_sensor_faults(recording: Recording, faults: Sequence[SensorFaultTable]) -> Recording:
    for number, fault in enumerate(faults, 1):
        if fault.start_s >= recording.duration_s:
            raise InputError(
                f"{recording.name}: sensor fault {number} starts after the end "
                f"at {recording.duration_s:g} s. Lower start_s."
            )
    timed = (
        TimedFault(each.kind, Chips[each.chip.upper()], each.start_s, each.duration_s or 0) for each in faults
    )
    return replace(recording, sensor_faults=tuple(timed))
