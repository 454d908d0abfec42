"""A fixture's [virtual] table: the bad habits of a real bench, for the virtual one to act out."""

from typing import Annotated, Literal

from pydantic import Field

from ppgrig.files.toml import Table

_Seconds = Annotated[float, Field(ge=0, le=600)]


class BleHabits(Table):
    find_s: _Seconds = 0.0
    connect_s: _Seconds = 0.0
    drops_after_s: Annotated[float, Field(ge=1)] | None = None
    away_s: _Seconds = 0.0


class VirtualTable(Table):
    uart: Literal[0, 1] | None = None  # the one that the host's port is wired to
    ble: BleHabits = Field(default_factory=BleHabits)
