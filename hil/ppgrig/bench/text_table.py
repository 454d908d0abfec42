"""The [text] table of a fixture or side file: how to read and time firmware that has no link library."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from ppgrig.files.toml import Document, Table, load_toml


class TextTable(Table):
    pattern: str | None = None  # None finds the usual forms, such as "HR: 72" and "72 bpm"
    functions: tuple[str, ...] = ()  # whose cycles, with those of all that they call, are the algorithm's
    baud: Annotated[int, Field(gt=0)] = 115_200
    core_hz: Annotated[int, Field(gt=0)] = 64_000_000
    silence_s: Annotated[float, Field(gt=0)] = 30.0  # with no output for this long, the run is looked into

    @field_validator("pattern")
    @classmethod
    def _require_a_group(cls, pattern: str | None) -> str | None:
        if pattern is None:
            return None
        try:
            groups = re.compile(pattern).groups
        except re.error as error:
            raise ValueError(f"is not a regular expression: {error}.") from error
        if not groups:
            raise ValueError(r"needs parentheses around the heart rate, as in 'HR=(\d+)'.")
        return pattern


class _SideFile(Document):
    text: TextTable


def load_side_file(*image_paths: Path | None) -> TextTable | None:
    """The table in `watch.toml` beside `watch.elf`, for the first of the files that has one."""
    paths = (path.with_suffix(".toml") for path in image_paths if path)
    return next((load_toml(path, _SideFile).text for path in paths if path.exists()), None)
