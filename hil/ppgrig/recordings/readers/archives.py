"""Zip files, which are only ever read into memory: no member's name becomes a path."""

import zipfile
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.recordings.readers import limits

# Python bounds what one read unpacks only for these methods.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_LARGEST_LISTING_BYTES = 1_000_000  # about 10,000 files
_TAIL_BYTES = 66_000  # the last records, and the longest comment


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _lists_too_much(path: Path) -> bool:
    """By the record at the file's end. Python makes an object of each entry before it shows any."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        tail = file.read()
    end = tail.rfind(b"PK\x05\x06")
    sizes = [int.from_bytes(tail[end + 12 : end + 16], "little")] if end >= 0 else []
    large = tail.rfind(b"PK\x06\x06", 0, max(end, 0))
    if large >= 0 and tail[end - 20 : end - 16] == b"PK\x06\x07":  # Zip64's own record
        sizes = [int.from_bytes(tail[large + 40 : large + 48], "little")]
    return any(size > _LARGEST_LISTING_BYTES for size in sizes)


def open_zip(path: Path) -> zipfile.ZipFile:
    if _lists_too_much(path):
        raise InputError("it holds far too many files for one recording. Unpack it and give the folder.")
    return zipfile.ZipFile(path)


def member_names(path: Path) -> list[str]:
    """Empty for a zip that holds too many to be a recording."""
    if _lists_too_much(path):
        return []
    with zipfile.ZipFile(path) as archive:
        return archive.namelist()


def check_members(archive: zipfile.ZipFile) -> None:
    limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        if member.flag_bits & 1 or member.compress_type not in _METHODS:
            raise InputError("it is encrypted or packed by an unusual method. Unpack it and give the folder.")


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Reads no more than the declared size, which a zip bomb understates."""
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def member_head(archive: zipfile.ZipFile, name: str, size_bytes: int) -> bytes:
    with archive.open(name) as member:
        return member.read(size_bytes)
