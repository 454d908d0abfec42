"""The data folders that come with the rig, in a wheel or in a checkout."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_folder(name: Literal["firmware", "firmware_bin", "fixtures", "scenarios"]) -> Path:
    installed = _PACKAGE / "_shipped"
    return (installed if installed.is_dir() else _PACKAGE.parents[1]) / name
