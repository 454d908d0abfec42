"""The files that were recorded with a recording: other sensors of its device, and a strap's."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from ppgrig.files.text import decode
from ppgrig.recordings.readers import file_names, names
from ppgrig.recordings.readers.delimited import DELIMITED, could_be_table
from ppgrig.recordings.readers.formats import format_of
from ppgrig.recordings.readers.polar import POLAR
from ppgrig.recordings.readers.references import workouts
from ppgrig.recordings.readers.source import HIDDEN, natural_order, read_head
from ppgrig.recordings.readers.table.contents import Contents, table_contents

_MOST_DEVICE_FOLDERS = 12
_MOST_FILES = 60  # in a session's folder; in a larger one only names tell what belongs together
_RECORDING_SUFFIXES = {".csv", ".mat", ".pkl", ".zip", ".xlsx", ".edf", ".bdf", ".hea", ".avro"}


@dataclass(frozen=True)
class Fellow:
    path: Path
    contents: Contents
    is_sure: bool  # by its name or by being the only one; any other must share the recording's clock


@dataclass(frozen=True)
class Beside:
    motion: tuple[Fellow, ...] = ()  # the likeliest first
    references: tuple[Fellow, ...] = ()
    own_rates: tuple[Path, ...] = ()  # what the device worked out from this PPG

    @property
    def paths(self) -> list[Path]:
        return list(dict.fromkeys(fellow.path for fellow in self.motion + self.references))


def contents_of(path: Path) -> Contents:
    try:
        status = path.stat()
    except OSError:
        return Contents()
    return _contents(path, status.st_mtime_ns, status.st_size, path.parent.stat().st_mtime_ns)


@lru_cache(maxsize=4096)
def _contents(path: Path, *_changes: int) -> Contents:
    try:
        if not path.is_file():
            return Contents()
        head = read_head(path)
        if workouts.is_fit(head) or workouts.is_xml_workout(head):
            return Contents(beats=workouts.is_fit(head), rates=True, is_named_reference=True)
        known = format_of(path)
        if known is DELIMITED:
            return table_contents(decode(head), path) if could_be_table(path) else Contents()
        if known is POLAR and not known.is_recording(path):
            return replace(table_contents(decode(head), path), ppg=False)
        return Contents(ppg=known is not None and known.is_recording(path))
    except Exception:  # noqa: BLE001 - a damaged recording must fail when it is read, not vanish from the run
        return Contents(ppg=path.suffix.lower() in _RECORDING_SUFFIXES)


def find_beside(recording: Path) -> Beside:
    recording = recording.absolute()
    known = format_of(recording)
    own = contents_of(recording)
    wants_motion = known is not None and known.seeks_motion and not (own.accel and own.gyro)
    wants_reference = known is not None and known.seeks_reference and not own.is_named_reference
    if not wants_motion and not wants_reference:
        return Beside()
    fellows = [fellow for fellow in _fellows(recording) if not fellow.contents.ppg]
    motion = [
        fellow
        for fellow in fellows
        if wants_motion
        and ((fellow.contents.accel and not own.accel) or (fellow.contents.gyro and not own.gyro))
        and not _is_straps(fellow.path, recording)
    ]
    motion.sort(key=lambda fellow: file_names.sensor(fellow.path) != "accel")
    hearts = [
        fellow for fellow in fellows if wants_reference and (fellow.contents.beats or fellow.contents.rates)
    ]
    own_rates = [fellow.path for fellow in hearts if _is_devices_own(fellow, recording, own)]
    references = [fellow for fellow in hearts if fellow.path not in own_rates]
    references.sort(key=lambda fellow: (not fellow.contents.beats, file_names.sensor(fellow.path) == "ecg"))
    return Beside(tuple(motion), tuple(references), tuple(own_rates))


def _is_straps(path: Path, recording: Path) -> bool:
    folder = "" if path.parent == recording.parent else path.parent.name
    return file_names.names_a_strap(f"{folder} {path.stem}", recording.stem)


def _is_devices_own(fellow: Fellow, recording: Path, own: Contents) -> bool:
    """HR.csv beside PPG.csv, with the same time column, is one more stream of the same device."""
    is_of_r_waves = not {"rr", "rri"}.isdisjoint(names.words(fellow.path.stem))  # which only an ECG has
    is_straps = (
        _is_straps(fellow.path, recording) and fellow.path.stem.lower() != "hrm"
    )  # as Samsung's own is
    if is_straps or fellow.contents.is_named_reference or is_of_r_waves:
        return False
    if names.is_named_result(
        set(names.words(fellow.path.stem)) - set(names.words(recording.stem)) - names.PPG
    ):
        return True
    is_stream = (
        fellow.path.parent == recording.parent
        and file_names.sensor(recording) == "ppg"
        and file_names.session(fellow.path) == file_names.session(recording)
    )
    is_stamped_alike = not own.time_names or bool(own.time_names & fellow.contents.time_names)
    return fellow.contents.is_derived or (is_stream and is_stamped_alike)


def _entries(folder: Path) -> tuple[list[Path], list[Path]]:
    """Its files and its folders."""
    try:
        with os.scandir(folder) as entries:
            shown = [(entry.name, entry.is_dir()) for entry in entries if not entry.name.startswith(HIDDEN)]
    except OSError:
        return [], []
    shown.sort(key=lambda entry: natural_order(entry[0]))
    files = [folder / name for name, is_dir in shown if not is_dir]
    return files, [folder / name for name, is_dir in shown if is_dir]


def _fellows(recording: Path) -> Iterator[Fellow]:
    session = file_names.session(recording)
    files = [path for path in _entries(recording.parent)[0] if path != recording]
    named = [path for path in files if file_names.session(path) == session]
    yield from (Fellow(path, contents_of(path), is_sure=True) for path in named)
    is_alone = len(files) <= _MOST_FILES and not any(contents_of(path).ppg for path in files)
    if is_alone:
        rest = [path for path in files if path not in named and not _is_another_session(path, session)]
        hearts = [path for path in named + rest if contents_of(path).beats or contents_of(path).rates]
        is_one = len({file_names.session(path) for path in hearts}) == 1
        yield from (Fellow(path, contents_of(path), is_sure=is_one and path in hearts) for path in rest)
    for folder in _device_folders(recording.parent):
        there = _entries(folder)[0]
        belong = [path for path in there if file_names.session(path) == session or (is_alone and not session)]
        if (
            belong
            and len(belong) <= _MOST_FILES
            and not any(contents_of(path).ppg for path in there[:_MOST_FILES])
        ):
            yield from (Fellow(path, contents_of(path), is_sure=bool(session)) for path in belong)


def _is_another_session(path: Path, session: tuple[str, ...]) -> bool:
    """S2_hr.csv is not S1.csv's, even where S2.csv is missing."""
    other = file_names.session(path)
    alike = [(a, b) for a, b in zip(other, session, strict=False) if a != b]
    return (
        len(other) == len(session)
        and len(alike) == 1
        and all(part.isdigit() and len(part) < 4 for part in alike[0])
    )


def _device_folders(home: Path) -> list[Path]:
    """Where a session with a folder for each device keeps the others' files."""
    below, around = _entries(home)[1], [path for path in _entries(home.parent)[1] if path != home]
    if (
        any(file_names.are_numbered_alike(home, folder) for folder in around)
        or len(around) > _MOST_DEVICE_FOLDERS
    ):
        return below if len(below) <= _MOST_DEVICE_FOLDERS else []
    return [*below[:_MOST_DEVICE_FOLDERS], *around, *([home.parent] if home.parent != home else [])]
