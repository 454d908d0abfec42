"""Our reading of ELF files from both toolchains, against GNU binutils."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.errors import InputError
from ppgrig.images.catalog import find_image
from ppgrig.images.elf import parse_elf, read_elf
from ppgrig.images.intel_hex import read_program
from ppgrig.images.source_map import SourceMap
from ppgrig.images.target_state import lacks_link_symbols
from tests.platform.examples import needs_arm_gcc
from tests.platform.puppet import build_puppet


def binutils(tool, *arguments):
    return subprocess.check_output([f"arm-none-eabi-{tool}", *arguments], text=True)


@pytest.fixture(params=["clang", "gcc"])
def elf(request, text_output_elf):
    return read_elf(text_output_elf if request.param == "gcc" else build_puppet().image.path)


@needs_arm_gcc
def test_sizes_are_those_of_size(elf):
    text, data, bss = map(int, binutils("size", elf.path).splitlines()[1].split()[:3])
    assert (elf.flash_bytes, elf.static_ram_bytes) == (text + data, data + bss)


@needs_arm_gcc
def test_segments_are_what_objcopy_writes(elf, tmp_path):
    binutils("objcopy", "-O", "binary", elf.path, tmp_path / "flash.bin")
    flash = bytearray()
    for segment in elf.segments:
        flash += bytes(segment.address - len(flash)) + segment.data
    assert flash == (tmp_path / "flash.bin").read_bytes()


@needs_arm_gcc
def test_a_line_is_that_of_addr2line(elf):
    function = elf.symbol("heart_rate_add") or elf.symbol("ppg_algorithm_start")
    place = Path(binutils("addr2line", "-e", elf.path, hex(function.address + 8)).split()[0]).name
    assert SourceMap(elf).describe(function.address + 8) == f"{function.name} ({place})"


@needs_arm_gcc
def test_memory_is_blamed_on_the_right_symbol_and_file(text_output_elf):
    source_map = SourceMap(read_elf(text_output_elf))
    history = max(source_map.memory_by_symbol(), key=lambda use: use.ram_bytes)
    assert (history.name, history.flash_bytes, history.ram_bytes) == ("history", 0, 256 * 4)
    assert {use.name: use.ram_bytes for use in source_map.memory_by_file()}["heart_rate.c"] == (256 + 3) * 4


@needs_arm_gcc
def test_a_stripped_file_still_gives_its_size_and_addresses(elf, tmp_path):
    binutils("strip", elf.path, "-o", tmp_path / "bare.elf")
    bare = read_elf(tmp_path / "bare.elf")
    assert bare.flash_bytes == elf.flash_bytes
    assert (SourceMap(bare).describe(0x200), SourceMap(bare).memory_by_file()) == ("0x00000200", [])
    assert find_image(str(bare.path)).rate_hz is None


@needs_arm_gcc
def test_a_hex_file_from_objcopy_holds_the_elfs_bytes_and_shows_whether_it_needs_the_elf(elf, tmp_path):
    binutils("objcopy", "-O", "ihex", elf.path, tmp_path / "alone.hex")
    converted = read_program(tmp_path / "alone.hex")
    assert converted.segments == elf.segments
    assert lacks_link_symbols(converted) == (elf.symbol("ppg_meter") is not None)
    assert not lacks_link_symbols(elf)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda whole: b"", "not an ELF"),
        (lambda whole: whole[:30], "truncated"),
        (lambda whole: whole[:-100], "truncated"),
        (lambda whole: whole[:16] + b"\1" + whole[17:], "object file"),
        (lambda whole: Path(sys.executable).read_bytes(), "not little-endian 32-bit Arm"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(tmp_path, content, words):
    (tmp_path / "wrong.elf").write_bytes(content(build_puppet().elf.data))
    with pytest.raises(InputError, match=words):
        find_image(str(tmp_path / "wrong.elf"))


@given(st.dictionaries(st.integers(-700, 250), st.integers(0, 255), max_size=6))
def test_damaged_headers_give_an_input_error_or_a_usable_file(changes):
    data = bytearray(build_puppet().elf.data)
    for offset, value in changes.items():
        data[offset] = value
    with suppress(InputError):
        damaged = parse_elf(bytes(data), Path("damaged.elf"))
        assert sum(len(segment.data) for segment in damaged.segments) == damaged.flash_bytes


@pytest.mark.parametrize(
    ("argument", "words"), [("tdrh", "Did you mean 'tdhr'"), ("a.c", "firmware build a.c")]
)
def test_an_argument_that_is_no_image_gets_advice(argument, words):
    with pytest.raises(InputError, match=words):
        find_image(argument)
