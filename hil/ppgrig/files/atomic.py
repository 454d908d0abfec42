"""Writing files so that a kill or a full disk leaves the previous version whole."""

import os
from pathlib import Path

from ppgrig.errors import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    # A file name that is not valid Unicode can reach the content, and must not cost the whole file.
    data = content.encode(errors="replace") if isinstance(content, str) else content
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_new_file(path: Path, text: str) -> None:
    """For files that users go on to edit, which must never be replaced."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Give another name, or remove it.")
    try:
        write_atomically(path, text)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check the folder and its rights."
        ) from error
