"""Objects and archives that another compiler made: whether they suit a Cortex-M4, and how to call them."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from elftools.common.exceptions import ELFError
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import ARMAttributesSection

from ppgrig.errors import InputError
from ppgrig.files.text import read_bytes
from ppgrig.images.toolchain import Abi

_LIMIT_BYTES = 500_000_000
_ARCHIVE_MAGIC, _MEMBER_HEADER_BYTES = b"!<arch>\n", 60
_REBUILD = "Give the build for a Cortex-M4 (-mcpu=cortex-m4 -mthumb)."
# Values of the build attributes, from the addenda to the ABI for the Arm architecture.
_ARCHITECTURES_THAT_RUN = {10, 11, 12, 13}  # v7, v6-M, v6S-M, v7E-M
_NEWEST_FPU = 6  # VFPv4 with 16 double registers
_SINGLE_PRECISION_ONLY, _FLOATS_IN_FPU_REGISTERS, _EITHER_CONVENTION, _SMALLEST_ENUMS = 1, 1, 3, 1

Attributes = dict[str, object]


@dataclass(frozen=True)
class Prebuilt:
    path: Path
    data: bytes
    is_hard_float: bool | None  # None if it says that it passes no floats
    has_short_enums: bool
    data_sections: frozenset[str]


def read_prebuilt(path: Path) -> Prebuilt:
    data = read_bytes(path, _LIMIT_BYTES)
    try:
        objects = [_open_object(path, member) for member in _members(data)]
        tags = [_attributes(each) for each in objects]
        sections = frozenset(name for each in objects for name in data_sections(each))
    except (ELFError, ValueError) as error:
        raise InputError(f"{path} is cut short or damaged ({error}). Copy or build it again.") from error
    for each in tags:
        _require_cortex_m4(path, each)
    conventions = [each.get("TAG_ABI_VFP_ARGS") == _FLOATS_IN_FPU_REGISTERS for each in tags if _minds(each)]
    has_short_enums = any(each.get("TAG_ABI_ENUM_SIZE") == _SMALLEST_ENUMS for each in tags)
    return Prebuilt(path, data, any(conventions) if conventions else None, has_short_enums, sections)


def common_abi(files: Sequence[Prebuilt]) -> Abi:
    """The linker does not notice a mismatch, and the floats would arrive as rubbish."""
    hard, soft = ([str(each.path) for each in files if each.is_hard_float is kind] for kind in (True, False))
    if hard and soft:
        raise InputError(
            f"{', '.join(hard)} passes floats in the FPU's registers (-mfloat-abi=hard), and "
            f"{', '.join(soft)} in the core's (soft or softfp). One image cannot hold both. "
            "Rebuild one of them, or give its sources."
        )
    return Abi(is_hard_float=not soft, has_short_enums=any(each.has_short_enums for each in files))


def data_sections(elf: ELFFile) -> set[str]:
    """Sections of variables that have a name of their own, and that the start-up code must still fill."""
    writable = SH_FLAGS.SHF_ALLOC | SH_FLAGS.SHF_WRITE
    return {
        section.name
        for section in elf.iter_sections()
        if section["sh_flags"] & (writable | SH_FLAGS.SHF_TLS) == writable
        and section["sh_type"] in ("SHT_PROGBITS", "SHT_NOBITS")
        and ".".join(section.name.split(".")[:2]) not in (".data", ".bss")
    }


def _members(data: bytes) -> Iterator[bytes]:
    if not data.startswith(_ARCHIVE_MAGIC):
        yield data
        return
    offset = len(_ARCHIVE_MAGIC)
    while offset < len(data):
        name, size = data[offset : offset + 16].strip(), int(data[offset + 48 : offset + 58])
        start = offset + _MEMBER_HEADER_BYTES
        if not 0 <= size <= len(data) - start:
            raise ValueError("a member ends after the archive does")
        member = data[start : start + size]
        if name.startswith(b"#1/"):  # BSD's ar puts a long name ahead of the contents
            name, member = member[: int(name[3:])], member[int(name[3:]) :]
        if name not in (b"/", b"//", b"/SYM64/") and not name.startswith(b"__.SYMDEF"):
            yield member
        offset = start + size + size % 2


def _open_object(path: Path, data: bytes) -> ELFFile:
    if data.startswith(b"!<thin>"):
        raise InputError(f"{path} is a thin archive, which only names other files. Give those files.")
    if data.startswith(b"BC\xc0\xde") or b"__gnu_lto_slim\0" in data:
        raise InputError(f"{path} holds no machine code. Build it without -flto, or with -ffat-lto-objects.")
    if not data.startswith(b"\x7fELF"):
        raise InputError(f"{path} is not an ELF object or an archive of them. {_REBUILD}")
    elf = ELFFile(io.BytesIO(data))
    if elf["e_machine"] != "EM_ARM" or not elf.little_endian:
        raise InputError(f"{path} is for {elf.get_machine_arch()}, not little-endian 32-bit Arm. {_REBUILD}")
    if elf["e_type"] != "ET_REL":
        raise InputError(f"{path} is already linked. Give it to ppgrig run with --firmware.")
    return elf


def _attributes(elf: ELFFile) -> Attributes:
    return {
        attribute.tag: attribute.value
        for section in elf.iter_sections()
        if isinstance(section, ARMAttributesSection)
        for vendor in section.iter_subsections("aeabi")
        for scope in vendor.iter_subsubsections()
        for attribute in scope.iter_attributes()
    }


def _minds(tags: Attributes) -> bool:
    """Assembly and data say nothing of floats, and suit either convention."""
    return bool(tags.get("TAG_ABI_FP_NUMBER_MODEL")) and tags.get("TAG_ABI_VFP_ARGS") != _EITHER_CONVENTION


def _require_cortex_m4(path: Path, tags: Attributes) -> None:
    """Such an object would link, and then crash on an instruction that the core does not have."""
    if not tags.get("TAG_ABI_FP_NUMBER_MODEL") and not tags.get("TAG_ABI_ALIGN_PRESERVED"):
        return  # assembly or data, whose attributes are the assembler's defaults
    fpu = tags.get("TAG_FP_ARCH", 0)
    if tags.get("TAG_CPU_ARCH") not in _ARCHITECTURES_THAT_RUN or tags.get("TAG_CPU_ARCH_PROFILE") != ord(
        "M"
    ):
        raise InputError(
            f"{path} was built for another core ({tags.get('TAG_CPU_NAME', 'unnamed')}). {_REBUILD}"
        )
    if (
        isinstance(fpu, int)
        and fpu
        and (fpu > _NEWEST_FPU or tags.get("TAG_ABI_HARDFP_USE") != _SINGLE_PRECISION_ONLY)
    ):
        raise InputError(f"{path} was built for another FPU. Give the build for -mfpu=fpv4-sp-d16.")
