"""A lock on a folder, across processes. The kernel holds it, so it dies with its holder."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def lock_folder(path: Path) -> Iterator[None]:
    """Raises BlockingIOError if another process holds it."""
    try:
        descriptor = _locked(path, os.O_RDONLY)  # the folder itself, which leaves no file behind
    except BlockingIOError:
        raise
    except OSError:  # Windows and NFS lock only files that are open for writing
        descriptor = _locked(path / ".lock", os.O_RDWR | os.O_CREAT, may_lack_locks=True)
    try:
        yield
    finally:
        os.close(descriptor)


def _locked(path: Path, flags: int, may_lack_locks: bool = False) -> int:
    descriptor = os.open(path, flags, 0o666)
    try:
        _lock(descriptor)
    except OSError as error:
        if isinstance(error, BlockingIOError) or not may_lack_locks:
            os.close(descriptor)
            raise
    return descriptor


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError as error:
            raise BlockingIOError from error
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
