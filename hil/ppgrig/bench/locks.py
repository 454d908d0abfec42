"""Locks on boards, across processes. The kernel holds them, so they die with their holder."""

import getpass
import hashlib
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ppgrig.errors import BenchFault


@contextmanager
def lock_part(part: str, wait_s: float) -> Iterator[None]:
    """Holds a part of a bench, such as "the probe 683512345", against every other job on this host."""
    from filelock import FileLock, Timeout  # slow to load, and a virtual board needs no lock

    folder = _lock_folder()
    name = hashlib.sha256(part.encode(errors="replace")).hexdigest()[:16]
    holder = folder / f"{name}.holder"
    lock = FileLock(folder / f"{name}.lock", mode=0o666)
    try:
        _make_shared_folder(folder)
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise BenchFault(
            f"{_describe_holder(holder)} holds {part}. "
            "Wait for it, stop it, or raise lock_wait_s in the fixture."
        ) from None
    except OSError as error:
        raise BenchFault(
            f"Cannot lock {part} in {folder}: {error.strerror}. Set PPGRIG_LOCKS to another folder."
        ) from error
    try:
        with suppress(OSError, KeyError):  # the name is only a courtesy
            holder.unlink(missing_ok=True)
            with holder.open("x", encoding="utf-8") as file:
                file.write(f"Process {os.getpid()} of {getpass.getuser()}")
        yield
    finally:
        lock.release()


def _lock_folder() -> Path:
    # Not TMPDIR: CI runners give each job its own, and the jobs must meet.
    shared = "/tmp" if os.name == "posix" else tempfile.gettempdir()
    return Path(os.environ.get("PPGRIG_LOCKS") or Path(shared, "ppgrig-locks"))


def _make_shared_folder(folder: Path) -> None:
    with suppress(FileExistsError):
        folder.mkdir(parents=True)
        folder.chmod(0o777)  # jobs of several accounts may share a board


def _describe_holder(holder: Path) -> str:
    try:
        return f"{holder.read_text(encoding='utf-8')}, for {time.time() - holder.stat().st_mtime:.0f} s now,"
    except (OSError, ValueError):
        return "Another job"
