"""Reading users' text files, however their editor saved them."""

import codecs
import os
from pathlib import Path

from ppgrig.errors import InputError

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            # read() reserves all that it is asked for, so ask first for what the file says it holds.
            size_bytes = min(os.fstat(file.fileno()).st_size, limit_bytes)
            data = file.read(size_bytes + 1)
            if len(data) > size_bytes:  # a pipe has no size
                data += file.read(limit_bytes - size_bytes)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its rights.") from error
    if len(data) > limit_bytes:
        raise InputError(f"{path} is over the {limit_bytes:,} bytes allowed for such a file. Check the path.")
    return data


def decode(data: bytes) -> str:
    """Text with "\\n" line ends. Keys and numbers are ASCII, so a wrong code page only garbles prose."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_unicode(data: bytes) -> bool:
    try:
        data.decode(_encoding(data))
    except UnicodeDecodeError:
        return False
    return True


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:256]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8"
