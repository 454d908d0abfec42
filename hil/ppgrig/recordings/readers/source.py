"""What every reader gives back, and what it must offer to be found by content."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.files.names import suggest
from ppgrig.files.text import decode, read_bytes
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import limits
from ppgrig.recordings.readers.clocks import NO_CLOCK, Clock
from ppgrig.recordings.readers.names import without_unit
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

HEAD_BYTES = 65_536
RATE_AGREEMENT = 0.02
HIDDEN = (".", "__MACOSX", "~$")  # the last is a spreadsheet's lock file
_TOP_LINES = 12


class QuestionError(InputError):
    """The file cannot tell something, and `likely` is the answer to try first."""

    def __init__(self, message: str, likely: ReadOptions | None = None, *, needs_rate: bool = False) -> None:
        super().__init__(message)
        self.likely = likely or ReadOptions()
        self.needs_rate = needs_rate


@dataclass(frozen=True)
class Source:
    """A recording, with how it was found in its file."""

    recording: Recording
    format: str
    ppg_names: tuple[str, ...]
    ppg_unit: str = "arbitrary"
    accel_unit: str = "g"  # as stored; the recording always holds g
    reference: str | None = None  # where the reference came from
    gyro_unit: str = "dps"  # as stored
    clock: Clock = NO_CLOCK
    is_reference_sure: bool = True  # a column that is only headed "hr" gives way to a strap's file
    takes_answers: bool = False  # whether options can name its columns and their units
    choices: ReadOptions = field(default_factory=ReadOptions)  # the columns that the reader picked
    heart: tuple[FloatArray, FloatArray] | None = None  # the reference's own times and rates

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
    # Whether it leaves its reference, and its motion, to files of any kind beside it.
    seeks_reference: bool = True
    seeks_motion: bool = False


@contextmanager
def explaining(path: Path) -> Iterator[None]:
    """Whatever goes wrong is an InputError that starts with the file's path."""
    try:
        with np.errstate(all="ignore"):
            yield
    except QuestionError as error:
        raise QuestionError(f"{path}: {error}", error.likely, needs_rate=error.needs_rate) from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: it does not fit in this machine's memory. Split the recording.") from error
    except Exception as error:  # the parsers of other libraries raise every kind on a damaged file
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"Cannot read {path}: {error.strerror}. Check the path and its rights."
            ) from error
        cause = ascii(str(error)[:200] or type(error).__name__)
        raise InputError(f"{path}: it is damaged or cut short ({cause}). Copy or export it again.") from error


def check_file(path: Path) -> None:
    size_bytes = path.stat().st_size
    if not path.is_file():
        raise InputError("it is not an ordinary file. Save the recording to a file first.")
    if size_bytes == 0:
        raise InputError("it is empty. Copy or export it again.")
    limits.check_file_size(size_bytes)


def is_text(head: bytes) -> bool:
    """A terminal's log may start with noise from the line, and hold colours."""
    text = decode(head[:8192]).replace("\x1b[", "")
    return sum(character < " " and character not in "\t\n" for character in text) <= len(text) // 100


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
    if path.stat().st_size > 2 * limits.MAX_SAMPLES:
        with path.open("rb") as file:
            limits.check_lines(file, limits.MAX_SAMPLES)
    return decode(read_bytes(path, limits.MAX_UNPACKED_BYTES))


def file_beside(folder: Path, name: str) -> Path | None:
    """The file of that name in any letter case, since data sets pass through many file systems."""
    if not folder.is_dir():
        return None
    return next((p for p in sorted(folder.iterdir()) if p.name.lower() == name.lower() and p.is_file()), None)


def pick_column(wanted: str, names: Sequence[str], flag: str = "--ppg") -> int:
    """The index that an option means: a name in any letter case, or a number counted from 1."""
    wanted = wanted.strip()
    for spellings in (names, map(without_unit, names)):
        folded = [name.strip().casefold() for name in spellings]
        if wanted.casefold() in folded:
            return folded.index(wanted.casefold())
    if wanted.isascii() and wanted.isdigit() and len(wanted) < 6 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f"{flag} {wanted} is not one of its columns. {suggest(wanted, names)} "
        f"A number from 1 to {len(names)} works too."
    )


def pick_reference(wanted: str, names: Sequence[str]) -> int:
    try:
        return pick_column(wanted, names)
    except InputError:
        raise InputError(
            f"--reference {wanted} is neither a file nor one of its columns. Check the path. "
            f"{suggest(wanted, names)}"
        ) from None


def check_rate_agrees(rate_hz: float, options: ReadOptions, says: str, otherwise: str = "") -> None:
    if options.rate_hz and not options.is_for_many and abs(options.rate_hz / rate_hz - 1) > RATE_AGREEMENT:
        raise InputError(
            f"{says} {rate_hz:g} Hz, but --rate is {options.rate_hz:g}. Leave out --rate{otherwise}."
        )


def pick_channels(names: Sequence[str], options: ReadOptions) -> list[int]:
    if options.ppg_column is None:
        return list(range(len(names)))
    return [pick_column(options.ppg_column, names)]


def natural_order(name: str) -> list[str]:
    """Sorts S2 before S10."""
    return [part.zfill(24) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())]
