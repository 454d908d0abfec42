"""Zip files, which are only ever read into memory: no member's name becomes a path."""

import zipfile
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.recordings.readers import limits

# Python bounds what one read unpacks only for these methods.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def member_names(path: Path) -> list[str]:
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
