"""Which files are the recordings, given a file or a folder."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import empatica, file_names, limits
from ppgrig.recordings.readers.beside import contents_of, find_beside
from ppgrig.recordings.readers.formats import format_of
from ppgrig.recordings.readers.reading import read_file
from ppgrig.recordings.readers.side_file import given_answers, with_side_files
from ppgrig.recordings.readers.source import (
    HIDDEN,
    Source,
    check_file,
    explaining,
    natural_order,
    recording_name,
)


def find_recordings(path: Path) -> list[Path]:
    """A file gives itself, and a folder every recording under it. A folder of one session is one."""
    if not path.is_dir():
        return [path]
    files = _recording_files(path)
    return [_stand_in(file, files, path) for file in files]


def _stand_in(file: Path, files: list[Path], top: Path) -> Path:
    """The folder in place of a file such as PPG.csv, whose own name says nothing of the session."""
    if file.name.lower() == "bvp.csv" and _bvp_in(file.parent):
        return file.parent
    if (
        file_names.session(file)
        or not contents_of(file).time_names
        or not (fellows := find_beside(file).paths)
    ):
        return file
    shared = Path(os.path.commonpath([file.absolute().parent, *fellows]))
    homes = [file.parent] if shared == file.absolute().parent else [file.parent.parent, file.parent]
    alone = (home for home in homes if sum(other.is_relative_to(home) for other in files) == 1)
    return next((home for home in alone if home.is_relative_to(top)), file)


def _recording_files(path: Path) -> list[Path]:
    found = []
    visited = set()
    for parent, folders, files in os.walk(path, onerror=_refuse_folder, followlinks=True):
        if (real := Path(parent).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted((name for name in folders if not name.startswith(HIDDEN)), key=natural_order)
        paths = (
            Path(parent, name) for name in sorted(files, key=natural_order) if not name.startswith(HIDDEN)
        )
        found += [file for file in paths if contents_of(file).ppg]
    return found


def _refuse_folder(error: OSError) -> None:
    raise InputError(f"Cannot list {error.filename}: {error.strerror}. Check its rights.") from error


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
    found = _recording_files(path)
    if len(found) != 1:
        raise InputError(f"{path} holds {len(found)} recordings. Give the path of one.")
    return found[0]


def answers_for(path: Path, options: ReadOptions) -> ReadOptions:
    """The options, with what the side files add to them."""
    return with_side_files(_main_file(path), options.found_from(Path()))


def read_source(path: Path, options: ReadOptions) -> Source:
    main = _main_file(path)
    source = read_file(main, answers_for(main, options))
    return replace(source, recording=replace(source.recording, name=recording_name(path)))


def recording_hash(path: Path, options: ReadOptions) -> str:
    """Covers the file, those beside it that reading takes, and the options; not their names or places."""
    main = _main_file(path)
    options = answers_for(main, options)
    digest = hashlib.sha256(repr((options.rate_hz and float(options.rate_hz), options.ppg_column)).encode())
    by_name = replace(
        options,
        rate_hz=None,
        ppg_column=None,
        reference=None if options.reference_file else options.reference,
    )
    for key, _, value in given_answers(by_name):
        digest.update(repr((key, value if isinstance(value, str) else float(value))).encode())
    try:
        if not main.is_file() or main.stat().st_size > limits.MAX_FILE_BYTES:
            read_file(main, options)  # raises, with the cause
        known = format_of(main)
        parts = [main, *(known.companions(main) if known else []), *find_beside(main).paths]
        if options.reference_file:
            with explaining(options.reference_file):
                check_file(options.reference_file)
            parts.append(options.reference_file)
        for part in parts:
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its rights.") from error
    return digest.hexdigest()
