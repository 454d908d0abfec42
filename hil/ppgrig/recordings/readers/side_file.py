"""Answers that are kept beside a recording or in a folder above it, and the lines that give them."""

import json
import os
import shlex
from dataclasses import replace
from pathlib import Path

from ppgrig.recordings.options import ReadOptions

FOLDER_FILE = "ppgrig.toml"
SUFFIX = ".ppgrig.toml"

_LEVELS = 4  # the recording's folder and three above it, as in set/subject/device
# The field, its key in a file, and its option.
_ANSWERS = (
    ("rate_hz", "rate_hz", "--rate"),
    ("ppg_column", "ppg", "--ppg"),
    ("time", "time", "--time"),
    ("accel", "accel", "--accel"),
    ("accel_unit", "accel_unit", "--accel-unit"),
    ("gyro", "gyro", "--gyro"),
    ("gyro_unit", "gyro_unit", "--gyro-unit"),
    ("reference", "reference", "--reference"),
    ("reference_offset_s", "reference_offset_s", "--reference-offset"),
)


def side_file_of(path: Path) -> Path:
    return path / FOLDER_FILE if path.is_dir() else path.with_name(path.stem + SUFFIX)


def side_files(recording: Path) -> list[Path]:
    """The nearest first."""
    folders = list(Path(os.path.abspath(recording)).parents)[:_LEVELS]  # noqa: PTH100 - a link keeps its place
    places = (side_file_of(recording), *(folder / FOLDER_FILE for folder in folders))
    return [path for path in places if os.path.lexists(path)]


def with_side_files(recording: Path, options: ReadOptions) -> ReadOptions:
    """The options, and where they give no answer, the nearest side file's."""
    for path in side_files(recording):
        from ppgrig.files.toml import load_toml  # pydantic is slow to import
        from ppgrig.recordings.answers import SideFile

        kept = load_toml(path, SideFile).read.options(path.parent)
        if options.is_for_many and kept.rate_hz:  # a rate for a whole folder yields to the file's own
            options = replace(options, rate_hz=None)
        is_for_many = options.is_for_many if options.rate_hz else path.name == FOLDER_FILE
        options = replace(options.over(kept), is_for_many=is_for_many)
    return options


def given_answers(options: ReadOptions) -> list[tuple[str, str, str | float]]:
    """Each answer's key, option and value."""
    return [
        (key, flag, value) for field, key, flag in _ANSWERS if (value := getattr(options, field)) is not None
    ]


def as_arguments(options: ReadOptions, *, needs_rate: bool = False) -> str:
    def spelt(flag: str, value: str | float) -> str:
        return f"{flag} {shlex.quote(value)}" if isinstance(value, str) else f"{flag} {value:.12g}"

    given = [spelt(flag, value) for _, flag, value in given_answers(options)]
    return " ".join(["--rate HZ", *given] if needs_rate else given)


def as_toml_line(options: ReadOptions, folder: Path, *, needs_rate: bool = False) -> str:
    """The whole of a side file that lies in `folder`."""
    if options.reference_file:
        options = replace(options, reference=Path(os.path.relpath(options.reference_file, folder)).as_posix())

    def spelt(value: str | float) -> str:
        return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:.12g}"

    given = [f"{key} = {spelt(value)}" for key, _, value in given_answers(options)]
    pairs = ["rate_hz = HZ", *given] if needs_rate else given
    return f"read = {{ {', '.join(pairs)} }}"
