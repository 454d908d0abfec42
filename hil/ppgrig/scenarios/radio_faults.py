"""A scenario's [[radio_faults]]: when packets are lost, or the device is out of range."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ppgrig.errors import InputError
from ppgrig.files.toml import Table
from ppgrig.radio_faults import RadioFault
from ppgrig.recordings.recording import Recording

MOST_RADIO_FAULTS = 100


class RadioFaultTable(Table):
    kind: Literal["packet-loss", "out-of-range"]
    start_s: Annotated[float, Field(ge=0, strict=True, allow_inf_nan=False)] = 0
    duration_s: Annotated[float, Field(gt=0, strict=True, allow_inf_nan=False)] | None = None
    percent: Annotated[float, Field(gt=0, lt=100, strict=True)] | None = None

    @model_validator(mode="after")
    def _check_keys_suit_the_kind(self) -> Self:
        if self.kind == "packet-loss" and self.percent is None:
            raise ValueError("add the key 'percent' for packet loss.")
        if self.kind == "out-of-range" and self.percent is not None:
            raise ValueError("out of range, every packet is lost. Remove percent.")
        if self.kind == "out-of-range" and self.duration_s is None:
            raise ValueError("add the key 'duration_s', after which the device is in range again.")
        return self


def add_radio_faults(recording: Recording, tables: Sequence[RadioFaultTable], seed: int) -> Recording:
    faults, length_s = [], recording.duration_s
    for number, table in enumerate(tables, 1):
        end_s = table.start_s + (table.duration_s or length_s)
        if table.start_s >= length_s or (table.percent is None and end_s >= length_s):
            raise InputError(
                f"{recording.name}: radio fault {number} does not fit before the end at {length_s:g} s. "
                "Lower start_s or duration_s, and leave the device time to come back."
            )
        loss = (table.percent or 100) / 100
        faults.append(
            RadioFault(table.start_s, min(end_s, length_s), loss, seed * MOST_RADIO_FAULTS + number)
        )
    return replace(recording, radio_faults=tuple(faults))
