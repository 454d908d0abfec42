"""Fixture files: which probe, port and other parts make up a bench. Plain data; the opener brings them up."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from ppgrig.bench.sensor_bus import ImuAddress, SensorsTable
from ppgrig.bench.text_table import TextTable
from ppgrig.bench.virtual_table import VirtualTable
from ppgrig.bench.wires import WiresTable
from ppgrig.errors import InputError
from ppgrig.files.named import find_toml, shipped_files
from ppgrig.files.shipped import shipped_folder
from ppgrig.files.toml import Document, Table, load_toml
from ppgrig.power.table import PowerTable

VIRTUAL_PREFIX = "ppgrig:"

_Text = Annotated[str, Field(min_length=1)]
_Command = Annotated[tuple[str, ...], Field(min_length=1)]


class ProbeTable(Table):
    target: _Text
    id: _Text | None = None  # may be left out while only one probe is plugged in
    core: Annotated[int, Field(ge=0)] = 0
    frequency_hz: Annotated[int, Field(gt=0)] = 4_000_000
    pack: _Text | None = None  # a CMSIS pack, for a target that pyOCD lacks
    ram_bytes: Annotated[int, Field(gt=0)] | None = None  # where pyOCD's map has too little
    rtt_address: Annotated[int, Field(ge=0)] | None = None
    unlock: bool = False  # lets pyOCD mass-erase a locked chip
    options: dict[str, Any] = Field(default_factory=dict)  # pyOCD's, by its own names

    @property
    def is_virtual(self) -> bool:
        return (self.id or "").startswith(VIRTUAL_PREFIX)

    @field_validator("options")
    @classmethod
    def _join_dotted_names(cls, options: dict[str, Any]) -> dict[str, Any]:
        """TOML reads jlink.device as a table within a table."""
        joined: dict[str, Any] = {}
        for name, value in options.items():
            if isinstance(value, dict):
                joined |= {f"{name}.{key}": each for key, each in cls._join_dotted_names(value).items()}
            else:
                joined[name] = value
        return joined


class SerialTable(Table):
    """With neither `url` nor `usb_serial`, the port is the one on the probe's own USB device."""

    url: _Text | None = None
    usb_serial: _Text | None = None
    baud: Annotated[int, Field(gt=0)] = 1_000_000  # of the link protocol; text has its own
    dtr: bool = True
    rts: bool = True

    @model_validator(mode="after")
    def _refuse_two_ports(self) -> Self:
        if self.url and self.usb_serial:
            raise ValueError("give url or usb_serial, not both.")
        return self


class PowerCycleTable(Table):
    off: _Command
    on: _Command
    off_s: Annotated[float, Field(ge=0, le=600)] = 1.0
    boot_s: Annotated[float, Field(ge=0, le=600)] = 3.0  # until the probe and port are back


class BleTable(Table):
    device: _Text | None = None  # the name or address of the device under test
    reference: _Text | None = None  # of a chest strap
    timeout_s: Annotated[float, Field(gt=0, le=600)] = 10.0


class StandInTable(Table):
    """A second nRF52840-DK, which answers on the device's I2C bus as both sensors."""

    probe: ProbeTable
    serial: SerialTable | None = None  # without it, the signal goes over RTT
    pins: WiresTable = Field(default_factory=WiresTable)
    device_pins: WiresTable | None = None  # of an nRF52, whose probe can then test each wire
    imu_address: ImuAddress = 0x6A
    pull_ups: bool = True

    @model_validator(mode="after")
    def _refuse_wires_with_one_end(self) -> Self:
        if self.device_pins and self.device_pins.by_wire.keys() != self.pins.by_wire.keys():
            raise ValueError("pins and device_pins must name the same wires. Add the missing end.")
        return self


class Fixture(Document):
    summary: str = ""
    retries: Annotated[int, Field(ge=0, le=10)] = 1
    lock_wait_s: Annotated[float, Field(ge=0)] = 60.0
    probe: ProbeTable | None = None
    serial: SerialTable | None = None
    ble: BleTable = Field(default_factory=BleTable)
    sensors: SensorsTable | None = None
    stand_in: StandInTable | None = None
    power: PowerTable = Field(default_factory=PowerTable)
    text: TextTable | None = None
    power_cycle: PowerCycleTable | None = None
    virtual: VirtualTable = Field(default_factory=VirtualTable)

    _name: str = PrivateAttr("")

    @model_validator(mode="after")
    def _refuse_habits_of_a_physical_bench(self) -> Self:
        if self.virtual != VirtualTable() and not (self.probe and self.probe.is_virtual):
            raise ValueError(f'[virtual] needs id = "{VIRTUAL_PREFIX}virtual" in [probe]. Remove it.')
        return self

    @model_validator(mode="after")
    def _check_the_stand_in_is_a_board_of_its_own(self) -> Self:
        if self.stand_in is None:
            if self.virtual.miswired:
                raise ValueError("miswired in [virtual] needs a [stand_in]. Remove it.")
            return self
        theirs, sensors = self.stand_in.probe, self.sensors
        if self.probe and (not self.probe.id or not theirs.id or self.probe.id.lower() == theirs.id.lower()):
            raise ValueError("give [probe] and [stand_in.probe] each its own id. 'ppgrig doctor' lists them.")
        others = [self.probe.is_virtual] if self.probe else []
        others += [sensors.bus == "virtual"] if sensors else []
        if any(is_virtual != theirs.is_virtual for is_virtual in others):
            raise ValueError("no wire joins a virtual part to a physical one. Make all one or the other.")
        if sensors and (sensors.faults or sensors.int1_pin is not None or sensors.int2_pin is not None):
            raise ValueError("the stand-in takes the sensors' place. Remove faults and pins from [sensors].")
        return self

    @property
    def name(self) -> str:
        return self._name

    @property
    def controls_sensors(self) -> bool:
        """Whether the rig decides what the device's sensors see and do."""
        return self.stand_in is not None or (self.probe is not None and self.probe.is_virtual)

    def stand_in_alone(self) -> "Fixture":
        assert self.stand_in is not None, "callers check for a [stand_in] table"
        habits = self.virtual.model_copy(update={"miswired": {}, "uart": None, "watchdog_s": None})
        return Fixture(probe=self.stand_in.probe, serial=self.stand_in.serial, virtual=habits)

    def exclusive_parts(self) -> list[str]:
        """The parts that only one job can use at a time. Every job gets a virtual board of its own."""
        parts = {}
        if self.probe is not None:
            parts["probe"] = (self.probe.id or "that is plugged in").lower()
        if self.serial is not None:
            parts["port"] = self.serial.url or self.serial.usb_serial or VIRTUAL_PREFIX
        if self.sensors is not None and self.sensors.bus != "virtual":
            parts["sensor bus"] = str(self.sensors.bus)
        if self.power.meter is not None and self.power.bus != "virtual":
            parts["meter"] = (
                f"{self.power.meter} {self.power.url or self.power.bus or ''} {self.power.address:#x}"
            )
        own = [f"the {kind} {name}" for kind, name in parts.items() if not name.startswith(VIRTUAL_PREFIX)]
        return list(dict.fromkeys(own + (self.stand_in_alone().exclusive_parts() if self.stand_in else [])))


def load_fixture(name_or_path: str) -> Fixture:
    path = find_toml(name_or_path, shipped_folder("fixtures"), "fixture")
    fixture = load_toml(path, Fixture)
    if fixture.model_fields_set <= {"version"}:
        raise InputError(
            f"{path} is empty, so it describes no bench. Give it [probe] or [serial], "
            "or start from a shipped fixture, which `ppgrig list` shows."
        )
    fixture._name = path.stem
    return fixture


def shipped_fixtures() -> dict[str, Path]:
    return shipped_files(shipped_folder("fixtures"))
