"""One end of the wires between a stand-in and a device, as a fixture names it."""

from typing import Literal, Self, get_args

from pydantic import model_validator

from ppgrig.bench.pin_names import Pin, pin_name
from ppgrig.files.toml import Table

Wire = Literal["sda", "scl", "int1", "int2"]


class WiresTable(Table):
    sda: Pin = 26
    scl: Pin = 27
    int1: Pin | None = None
    int2: Pin | None = None

    @property
    def by_wire(self) -> dict[Wire, int]:
        return {wire: pin for wire in get_args(Wire) if (pin := getattr(self, wire)) is not None}

    @model_validator(mode="after")
    def _refuse_shared_pins(self) -> Self:
        pins = list(self.by_wire.values())
        if shared := [pin for pin in pins if pins.count(pin) > 1]:
            raise ValueError(f"two wires are on {pin_name(shared[0])}. Give each its own pin.")
        return self
