"""How to read a recording."""

import math
import os
import re
from dataclasses import dataclass, fields, replace
from pathlib import Path

from ppgrig.errors import InputError

NONE = "none"  # in place of a column or file: there is none, whatever it looks like

_ACCEL_UNITS = {"g": 1.0, "mg": 1000.0, **dict.fromkeys(("m/s2", "m/s^2", "m/s²", "ms2", "mps2"), 9.80665)}
_GYRO_UNITS = {**dict.fromkeys(("dps", "deg/s", "°/s"), 1.0), "mdps": 1000.0, "rad/s": math.pi / 180}
_LONGEST_OFFSET_S = 4e9  # a strap that was never set starts in 1970


@dataclass(frozen=True)
class ReadOptions:
    """What the user settles when a file cannot tell."""

    rate_hz: float | None = None
    ppg_column: str | None = None
    is_for_many: bool = False  # a folder's rate is for those of its files that have no time stamps
    time: str | None = None
    accel: str | None = None  # three columns, with commas between them
    accel_unit: str | None = None
    gyro: str | None = None
    gyro_unit: str | None = None
    reference: str | None = None  # a file if it is an absolute path, and otherwise a column
    reference_offset_s: float | None = None

    def __post_init__(self) -> None:
        for flag, axes in (("--accel", self.accel), ("--gyro", self.gyro)):
            if axes is not None and not is_none(axes) and len(set(axes.split(",")) - {""}) != 3:
                raise InputError(f"{flag} takes three columns, as in {flag} x,y,z, or none; not {axes!r}.")
        if self.accel_unit is not None:
            stored_per_g(self.accel_unit)
        if self.gyro_unit is not None:
            stored_per_dps(self.gyro_unit)
        if not abs(self.reference_offset_s or 0) <= _LONGEST_OFFSET_S:
            raise InputError(f"--reference-offset takes a number of seconds, not {self.reference_offset_s}.")

    def found_from(self, folder: Path) -> "ReadOptions":
        """With the reference's full path, if it names a file as seen from that folder."""
        if not self.reference or is_none(self.reference) or not os.path.lexists(folder / self.reference):
            return self
        return replace(self, reference=str((folder / self.reference).absolute()))

    def over(self, other: "ReadOptions") -> "ReadOptions":
        """These answers, and the other's where these give none."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(other, **{name: value for name, value in given.items() if value is not None})

    @property
    def reference_file(self) -> Path | None:
        return Path(self.reference) if self.reference and Path(self.reference).is_absolute() else None


def is_none(answer: str | None) -> bool:
    return answer is not None and answer.strip().casefold() == NONE


def stored_per_g(unit: str) -> float:
    return _stored_per_unit(unit, _ACCEL_UNITS, "g", "--accel-unit takes g, mg, m/s2")


def stored_per_dps(unit: str) -> float:
    return _stored_per_unit(unit, _GYRO_UNITS, "dps", "--gyro-unit takes dps, mdps, rad/s")


def _stored_per_unit(unit: str, known: dict[str, float], base: str, usage: str) -> float:
    plain = unit.casefold().replace(" ", "")
    if plain in known:
        return known[plain]
    counts = re.fullmatch(
        rf"(?:1/)?(\d{{1,9}}(?:\.\d+)?)(?:(?:counts?|lsb)?/{base})?|1/(\d{{1,9}}){base}", plain
    )
    if not counts or not float(counts[1] or counts[2]):
        raise InputError(f"{usage}, or the counts in one {base}, such as 4096; not {unit!r}.")
    return float(counts[1] or counts[2])
