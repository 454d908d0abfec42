"""A fixture's [virtual] table: the bad habits of a real bench, for the virtual one to act out."""

from typing import Annotated, Literal

from pydantic import Field

from ppgrig.bench.pin_names import Pin
from ppgrig.bench.wires import Wire
from ppgrig.files.toml import Table
from ppgrig.virtual.habits import FULL_SPEED_CMSIS_DAP, IDEAL_PROBE, SLOW_J_LINK, Habits
from ppgrig.virtual.pins import SUPPLY_V

_Seconds = Annotated[float, Field(ge=0, le=600)]
_PROBES = {"ideal": IDEAL_PROBE, "j-link": SLOW_J_LINK, "cmsis-dap": FULL_SPEED_CMSIS_DAP}


class BleHabits(Table):
    find_s: _Seconds = 0.0
    connect_s: _Seconds = 0.0
    drops_after_s: Annotated[float, Field(ge=1)] | None = None
    away_s: _Seconds = 0.0


class VirtualTable(Table):
    uart: Literal[0, 1] | None = None  # the one that the host's port is wired to
    pins_v: dict[Pin, Annotated[float, Field(ge=0, le=SUPPLY_V)]] = Field(default_factory=dict)
    probe: Literal["ideal", "j-link", "cmsis-dap"] = "ideal"
    loses_halts: bool = False
    serial_latency_s: Annotated[float, Field(ge=0, le=1)] = 0.0
    longest_write_bytes: Annotated[int, Field(ge=1)] | None = None
    locks_itself: bool = False
    watchdog_s: Annotated[float, Field(ge=0.001, le=3600)] | None = None  # left running by earlier firmware
    clock_error_ppm: Annotated[float, Field(ge=-20_000, le=20_000)] = 0.0
    flash_wait_states: bool = False
    miswired: dict[Wire, Wire | Literal["nothing"]] = Field(
        default_factory=dict
    )  # where a stand-in's wire ends
    ble: BleHabits = Field(default_factory=BleHabits)

    def habits(self) -> Habits:
        return Habits(
            probe=_PROBES[self.probe],
            loses_halts=self.loses_halts,
            serial_latency_s=self.serial_latency_s,
            longest_write_bytes=self.longest_write_bytes,
            locks_itself=self.locks_itself,
            clock_error_ppm=self.clock_error_ppm,
            flash_waits=self.flash_wait_states,
        )
