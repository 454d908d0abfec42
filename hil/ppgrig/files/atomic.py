"""Writing files so that a kill or a full disk leaves the previous version whole."""

import os
from pathlib import Path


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
