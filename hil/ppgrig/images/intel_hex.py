"""Intel HEX files. They have no symbols, so the ELF that one was made from is used if it can be found."""

import hashlib
import io
import re
from dataclasses import replace
from pathlib import Path

from intelhex import IntelHex, IntelHexError

from ppgrig.errors import InputError
from ppgrig.files.text import decode, read_bytes
from ppgrig.images.catalog import find_image, shipped_images
from ppgrig.images.elf import Elf, Section, Segment, read_elf
from ppgrig.images.image import Image, describe_elf
from ppgrig.images.spans import size_bytes, without

HEX_SUFFIXES = (".hex", ".ihex")
_LIMIT_BYTES = 64_000_000
_ELF_SUFFIXES = (".elf", ".axf", ".out")
_ZEPHYR_ELFS = ("zephyr/zephyr.elf", "*/zephyr/zephyr.elf")  # below a build folder's merged.hex
_BOOTLOADER_SYMBOLS = ("boot_go", "nrf_bootloader_init")
_MOST_CANDIDATES, _MOST_NAMED = 32, 3
_PADDING = re.compile(rb"\xff{64,}")


def find_any_image(name_or_path: str) -> Image:
    path = Path(name_or_path)
    if path.suffix.lower() not in HEX_SUFFIXES:
        return find_image(name_or_path)
    converted = read_program(path)
    elf, objections = _find_elf(converted)
    if elf is None:
        return replace(describe_elf(converted), symbols_remark=" ".join(objections[:_MOST_NAMED]))
    image = replace(find_image(str(elf.path)), name=path.stem, hex_path=path)
    if not _bytes_beyond(elf, converted):
        return image
    return replace(
        image,
        sha256=hashlib.sha256(converted.data + elf.data).hexdigest(),
        merged=tuple(_flashed_parts(elf, converted)),
        merged_bytes=_bytes_beyond(elf, converted),
        symbols_remark=f"The symbols are those of {elf.path}.",
    )


def program_of(image: Image) -> Elf:
    """What is to be flashed, with the application's symbols."""
    return replace(
        read_program(image.path),
        merged=image.merged,
        merged_bytes=image.merged_bytes,
        symbols_remark=image.symbols_remark,
    )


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


def _find_elf(converted: Elf) -> tuple[Elf | None, list[str]]:
    """The application's ELF, or else why each of those beside the hex file was not taken."""
    path, objections, matching = converted.path, [], []
    for candidate in _candidates(path):
        try:
            elf = read_elf(candidate)
        except InputError as error:
            objections.append(str(error))
            continue
        if (address := _first_difference(elf, converted)) is not None:
            objections.append(
                f"{candidate} was not used, since it does not match {path.name} at {address:#010x}. "
                "Make both in one build."
            )
        elif not any(map(elf.symbol, _BOOTLOADER_SYMBOLS)) or not _bytes_beyond(elf, converted):
            matching.append(elf)
    if matching:
        return max(matching, key=lambda elf: _likelihood(elf, converted)), []
    shipped = (read_elf(image.path) for image in shipped_images())
    return next((elf for elf in shipped if _first_difference(elf, converted) is None), None), objections


def _candidates(path: Path) -> list[Path]:
    patterns = [*(f"*{suffix}" for suffix in _ELF_SUFFIXES), *_ZEPHYR_ELFS]
    found = [file for pattern in patterns for file in sorted(path.parent.glob(pattern)) if file.is_file()]
    return sorted(found, key=lambda file: not path.stem.startswith(file.stem))[:_MOST_CANDIDATES]


def _likelihood(elf: Elf, converted: Elf) -> tuple[bool, ...]:
    """What lies first in a merged file starts the application, and so is not the application."""
    comes_later = elf.segments[0].address > converted.segments[0].address
    return bool(elf.symbols), elf.path.stem == converted.path.stem, comes_later


def _first_difference(elf: Elf, converted: Elf) -> int | None:
    held = converted.segments
    for segment in elf.segments:
        # A signing tool writes its header over the padding ahead of the vector table.
        start = (
            elf.vectors.address if elf.vectors and elf.vectors.address in segment.span else segment.address
        )
        wanted = segment.data[start - segment.address :]
        found = next((other.data[start - other.address :] for other in held if start in other.span), b"")
        if not found.startswith(wanted):
            pairs = enumerate(zip(wanted, found, strict=False))
            return start + next((offset for offset, (one, other) in pairs if one != other), len(found))
    return None


def _flashed_parts(elf: Elf, converted: Elf) -> list[Segment]:
    """A converter also copies out sections that lie in RAM and have no place in flash."""
    return _parts(converted, [section.span for section in elf.sections if section.is_in_ram])


def _bytes_beyond(elf: Elf, converted: Elf) -> int:
    """What the hex file holds besides the ELF's bytes and the padding that converters add."""
    own = [section.span for section in elf.sections if section.is_in_ram] + [
        part.span for part in elf.segments
    ]
    parts = [part for part in _parts(converted, own) if part.data.strip(b"\xff") and part.data.strip(b"\0")]
    padding = [
        range(part.address + run.start(), part.address + run.end())
        for part in parts
        for run in _PADDING.finditer(part.data)
    ]
    return size_bytes(without((part.span for part in parts), padding))


def _parts(converted: Elf, holes: list[range]) -> list[Segment]:
    return [
        Segment(span.start, segment.data[span.start - segment.address : span.stop - segment.address])
        for segment in converted.segments
        for span in without([segment.span], holes)
    ]
