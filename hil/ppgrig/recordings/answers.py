"""How to read a recording, as the keys of a TOML table."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ppgrig.errors import InputError
from ppgrig.files.toml import Document, Table
from ppgrig.recordings.options import ReadOptions


def _as_text(value: Any) -> Any:
    """A column may be given by its number, and three of them as a list."""
    if isinstance(value, list):
        return ",".join(map(str, value))
    return str(value) if type(value) in (int, float) else value


_Answer = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]


class Answers(Table):
    rate_hz: Annotated[float, Field(gt=0, strict=True)] | None = None
    ppg: _Answer | None = None
    time: _Answer | None = None
    accel: _Answer | None = None
    accel_unit: _Answer | None = None
    gyro: _Answer | None = None
    gyro_unit: _Answer | None = None
    reference: _Answer | None = None
    reference_offset_s: Annotated[float, Field(strict=True)] | None = None

    def options(self, folder: Path) -> ReadOptions:
        """`folder` holds the file that gave these answers."""
        same_names = self.model_dump(include=Answers.model_fields.keys() - {"ppg"})
        return ReadOptions(ppg_column=self.ppg, **same_names).found_from(folder)

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        try:
            self.options(Path())
        except InputError as error:
            raise ValueError(str(error)) from error
        return self


class SideFile(Document):
    read: Answers
