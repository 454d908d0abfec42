"""Which files are the recordings, given a file or a folder."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import empatica, limits
from ppgrig.recordings.readers.formats import format_of, read_file
from ppgrig.recordings.readers.source import Source, natural_order, recording_name

_HIDDEN = (".", "__MACOSX", "~$")  # the last is a spreadsheet's lock file
_RECORDING_SUFFIXES = {".csv", ".mat", ".pkl", ".zip", ".xlsx", ".edf", ".bdf", ".hea"}


def find_recordings(path: Path) -> list[Path]:
    """A file gives itself, and a folder every recording under it. An E4 folder is one recording."""
    if not path.is_dir():
        return [path]
    found = []
    visited = set()
    for parent, folders, files in os.walk(path, onerror=_refuse_folder, followlinks=True):
        if (real := Path(parent).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted((name for name in folders if not name.startswith(_HIDDEN)), key=natural_order)
        paths = (
            Path(parent, name) for name in sorted(files, key=natural_order) if not name.startswith(_HIDDEN)
        )
        for file in filter(_is_recording, paths):
            found.append(file.parent if file.name.lower() == "bvp.csv" and _bvp_in(file.parent) else file)
    return found


def _refuse_folder(error: OSError) -> None:
    raise InputError(f"Cannot list {error.filename}: {error.strerror}. Check its rights.") from error


def _is_recording(path: Path) -> bool:
    try:
        known = format_of(path) if path.is_file() else None
        return known is not None and known.is_recording(path)
    except Exception:  # noqa: BLE001 - a damaged recording must fail when it is read, not vanish from the run
        return path.suffix.lower() in _RECORDING_SUFFIXES


def _bvp_in(folder: Path) -> Path | None:
    try:
        return empatica.bvp_in(folder)
    except OSError:
        return None


def _main_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    if bvp := _bvp_in(path):
        return bvp
    found = find_recordings(path)
    if len(found) != 1:
        raise InputError(f"{path} holds {len(found)} recordings. Give the path of one.")
    return _main_file(found[0])


def read_source(path: Path, options: ReadOptions) -> Source:
    source = read_file(_main_file(path), options)
    return replace(source, recording=replace(source.recording, name=recording_name(path)))


def recording_hash(path: Path, options: ReadOptions) -> str:
    """Covers the file, those beside it that reading takes, and the options; not their names or places."""
    digest = hashlib.sha256(repr((options.rate_hz and float(options.rate_hz), options.ppg_column)).encode())
    main = _main_file(path)
    try:
        if not main.is_file() or main.stat().st_size > limits.MAX_FILE_BYTES:
            read_file(main, options)  # raises, with the cause
        known = format_of(main)
        for part in [main, *(known.companions(main) if known else [])]:
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its rights.") from error
    return digest.hexdigest()
