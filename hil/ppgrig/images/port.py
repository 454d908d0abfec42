"""Ports: a chip's memory map and the sources that implement firmware/include/ppg_port.h for it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from ppgrig.errors import InputError
from ppgrig.files.names import suggest
from ppgrig.files.shipped import shipped_folder
from ppgrig.files.text import decode, read_bytes
from ppgrig.files.toml import Document, Table, load_toml
from ppgrig.images.image import RTT_ONLY_SYMBOL

DEFAULT_PORT = "nrf52840"
_SCRIPT_LIMIT_BYTES = 1_000_000
_RTT_ONLY_SOURCE = "ports/cortex-m4/port.c"


class Memory(Table):
    origin: Annotated[int, Field(ge=0, lt=2**32, multiple_of=256)]
    bytes: Annotated[int, Field(gt=0, le=2**32)]


class PortFile(Document):
    summary: str = ""
    core_hz: Annotated[int, Field(gt=0, lt=2**32)]
    flash: Memory
    ram: Memory
    stack_bytes: Annotated[int, Field(ge=512, multiple_of=8)] | None = None
    stack_guard: bool = False  # for a chip that has memory just below `ram`
    sensors: bool = False
    dcdc: bool = False  # only for a board that has the converter's inductors
    sources: list[str] | None = None  # without any, the port is the generic one
    linker_script: str | None = None  # further sections

    @model_validator(mode="after")
    def _refuse_dcdc_that_nothing_would_switch_on(self) -> Self:
        if self.dcdc and self.sources is None:
            raise ValueError("dcdc needs sources, since the generic port touches no converter. Remove it.")
        return self


@dataclass(frozen=True)
class Port:
    name: str
    folder: Path
    settings: PortFile

    @property
    def sources(self) -> list[Path]:
        if self.settings.sources is None:
            return [shipped_folder("firmware") / _RTT_ONLY_SOURCE]
        return [self.folder / source for source in self.settings.sources]

    @property
    def is_rtt_only(self) -> bool:
        generic = (shipped_folder("firmware") / _RTT_ONLY_SOURCE).resolve()
        return any(source.resolve() == generic for source in self.sources)

    @property
    def stack_bytes(self) -> int:
        """Generous, since only the part that gets used counts against a budget."""
        return self.settings.stack_bytes or min(32 * 1024, self.settings.ram.bytes // 32 * 8)

    @property
    def stack_guard_bytes(self) -> int:
        """The MPU needs a region to be aligned to its size, so this is the largest that the origin allows."""
        origin = self.settings.ram.origin | 4096
        return origin & -origin if self.settings.stack_guard else 0

    @property
    def macros(self) -> dict[str, int]:
        return {
            "PPG_CORE_HZ": self.settings.core_hz,
            "PPG_HAS_SENSORS": self.settings.sensors,
            "PPG_DCDC": self.settings.dcdc,
            "PPG_STACK_GUARD_BYTES": self.stack_guard_bytes,
        }

    def linker_script(self) -> str:
        flash, ram, extra = self.settings.flash, self.settings.ram, self.settings.linker_script
        reserved = self.stack_guard_bytes + self.stack_bytes
        if reserved >= ram.bytes:
            raise InputError(f"The stack of port {self.name} leaves no RAM for data. Lower its stack_bytes.")
        return "\n".join(
            [
                "MEMORY {",
                f"FLASH (rx) : ORIGIN = {flash.origin:#x}, LENGTH = {flash.bytes:#x}",
                f"STACK : ORIGIN = {ram.origin + self.stack_guard_bytes:#x}, LENGTH = {self.stack_bytes:#x}",
                f"RAM (rw) : ORIGIN = {ram.origin + reserved:#x}, LENGTH = {ram.bytes - reserved:#x}",
                "}",
                f"{RTT_ONLY_SYMBOL} = 1;" if self.is_rtt_only else "",
                decode(read_bytes(self.folder / extra, _SCRIPT_LIMIT_BYTES)) if extra else "",
                (shipped_folder("firmware") / "app" / "image.ld").read_text("utf-8"),
            ]
        )


def find_port(name_or_path: str) -> Port:
    shipped = {path.parent.name: path for path in shipped_folder("firmware").glob("ports/*/port.toml")}
    if name_or_path in shipped:
        name, path = name_or_path, shipped[name_or_path]
    else:
        path = Path(name_or_path)
        if not path.suffix and not path.is_file():
            raise InputError(
                f"'{name_or_path}' is neither a shipped port nor a file. {suggest(name_or_path, shipped)}"
            )
        name = path.stem
    return Port(name, path.parent, load_toml(path, PortFile))
