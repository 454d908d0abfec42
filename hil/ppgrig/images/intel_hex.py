"""Intel HEX files. They have no symbols, so the ELF that one was made from is used if it can be found."""

import io
from dataclasses import replace
from pathlib import Path

from intelhex import IntelHex, IntelHexError

from ppgrig.errors import InputError
from ppgrig.files.text import decode, read_bytes
from ppgrig.images.catalog import find_image, shipped_images
from ppgrig.images.elf import Elf, Section, read_elf
from ppgrig.images.image import Image, describe_elf

HEX_SUFFIXES = (".hex", ".ihex")
_LIMIT_BYTES = 64_000_000


def find_any_image(name_or_path: str) -> Image:
    path = Path(name_or_path)
    if path.suffix.lower() not in HEX_SUFFIXES:
        return find_image(name_or_path)
    converted = read_program(path)
    beside = [
        candidate for suffix in (".elf", ".axf", ".out") if (candidate := path.with_suffix(suffix)).is_file()
    ]
    for candidate in [*beside, *(image.path for image in shipped_images())]:
        if _programs_alike(read_elf(candidate), converted):
            return replace(find_image(str(candidate)), name=path.stem)
    return describe_elf(converted)


def read_program(path: Path) -> Elf:
    """An ELF, or a hex file in the form of an ELF with no symbols."""
    if path.suffix.lower() not in HEX_SUFFIXES:
        return read_elf(path)
    lines = decode(read_bytes(path, _LIMIT_BYTES)).split()
    fix = "Build or copy it again."
    try:
        records = IntelHex(io.StringIO("\n".join(lines)))
    except (IntelHexError, ValueError) as error:
        raise InputError(f"{path} is not a valid Intel HEX file: {error}. {fix}") from error
    if not records.segments() or ":00000001FF" not in map(str.upper, lines):
        raise InputError(f"{path} is empty or cut short: it lacks data or its end record. {fix}")
    data, sections = b"", []
    for start, end in records.segments():
        sections.append(Section("", start, end - start, start, len(data), is_in_ram=False))
        data += records.tobinstr(start, end - 1)
    return Elf(path, data, tuple(sections), ())


def _programs_alike(elf: Elf, converted: Elf) -> bool:
    """Whether `converted` holds the ELF's bytes, and beyond them only the padding that converters add."""
    covered = 0
    for segment in elf.segments:
        around = [
            other for other in converted.segments if 0 <= segment.address - other.address < len(other.data)
        ]
        if not (around and around[0].data.startswith(segment.data, segment.address - around[0].address)):
            return False
        covered += len(segment.data)
    return converted.flash_bytes - covered < 64 * len(elf.segments)
