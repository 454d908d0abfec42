"""What every reader gives back, and what it must offer to be found by content."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.files.names import suggest
from ppgrig.files.text import decode, read_bytes
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import limits
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

HEAD_BYTES = 65_536
_TOP_LINES = 12


@dataclass(frozen=True)
class Source:
    """A recording, with how it was found in its file."""

    recording: Recording
    format: str
    ppg_names: tuple[str, ...]
    ppg_unit: str = "arbitrary"
    accel_unit: str = "g"  # as stored; the recording always holds g
    reference: str | None = None  # where the reference came from

    def with_notes(self, *notes: str) -> "Source":
        return replace(self, recording=replace(self.recording, notes=self.recording.notes + notes))

    def with_reference(self, bpm: FloatArray, origin: str) -> "Source":
        if not np.isfinite(bpm).any():
            return self.with_notes(f"The reference ({origin}) has no heart rate for any window.")
        return replace(self, recording=replace(self.recording, reference_bpm=bpm), reference=origin)


@dataclass(frozen=True)
class Format:
    recognises: Callable[[Path, bytes], bool]  # given the first bytes of the file
    read: Callable[[Path, ReadOptions], Source]
    # Whether a file of this format, met in a folder, holds a PPG and not just a reference or a log.
    is_recording: Callable[[Path], bool] = lambda _: True
    # The other files that reading it takes.
    companions: Callable[[Path], list[Path]] = lambda _: []


def recording_name(path: Path) -> str:
    return path.resolve().name if path.is_dir() else path.stem


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def top_lines(head: bytes) -> list[str]:
    """A text file's first lines in lower case. Its header is one of them, below any title."""
    return decode(head[:2048]).lower().split("\n")[:_TOP_LINES]


def read_text(path: Path) -> str:
    limits.check_text_size(path.stat().st_size)
    return decode(read_bytes(path, limits.MAX_UNPACKED_BYTES))


def file_beside(folder: Path, name: str) -> Path | None:
    """The file of that name in any letter case, since data sets pass through many file systems."""
    if not folder.is_dir():
        return None
    return next((p for p in sorted(folder.iterdir()) if p.name.lower() == name.lower() and p.is_file()), None)


def pick_column(wanted: str, names: Sequence[str]) -> int:
    """The index that `--ppg` means: a name in any letter case, or a number counted from 1."""
    folded = [name.strip().casefold() for name in names]
    if wanted.strip().casefold() in folded:
        return folded.index(wanted.strip().casefold())
    if wanted.isascii() and wanted.isdigit() and len(wanted) < 6 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f"--ppg {wanted} is not one of its columns. {suggest(wanted, names)} "
        f"A number from 1 to {len(names)} works too."
    )


def pick_channels(names: Sequence[str], options: ReadOptions) -> list[int]:
    if options.ppg_column is None:
        return list(range(len(names)))
    return [pick_column(options.ppg_column, names)]


def natural_order(name: str) -> list[str]:
    """Sorts S2 before S10."""
    return [part.zfill(24) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())]
