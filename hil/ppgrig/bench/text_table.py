"""The [text] table of a fixture or side file: how to read and time firmware that has no link library."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from ppgrig.files.toml import Document, Table, load_toml

# "HR: 72", "heart rate = 72.5", "bpm 72" or "72 bpm".
_USUAL_PATTERN = r"(?i)\b(?:hr|heart.?rate|bpm)\W{0,3}?(-?\d+(?:\.\d+)?)|(-?\d+(?:\.\d+)?)\s*bpm\b"


class TextTable(Table):
    pattern: str = _USUAL_PATTERN
    functions: tuple[str, ...] = ()  # whose cycles, with those of all that they call, are the algorithm's
    baud: Annotated[int, Field(gt=0)] = 115_200
    core_hz: Annotated[int, Field(gt=0)] = 64_000_000
    silence_s: Annotated[float, Field(gt=0)] = 30.0  # with no output for this long, the run is looked into

    @field_validator("pattern")
    @classmethod
    def _require_a_group(cls, pattern: str) -> str:
        try:
            groups = re.compile(pattern).groups
        except re.error as error:
            raise ValueError(f"is not a regular expression: {error}.") from error
        if not groups:
            raise ValueError(r"needs parentheses around the heart rate, as in 'HR=(\d+)'.")
        return pattern


class _SideFile(Document):
    text: TextTable


def load_side_file(image_path: Path) -> TextTable | None:
    """The table in `watch.toml` beside `watch.elf`, if there is such a file."""
    path = image_path.with_suffix(".toml")
    return load_toml(path, _SideFile).text if path.exists() else None
