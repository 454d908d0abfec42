"""Damaged debug information costs the places, and never the run."""

import io
import random
from dataclasses import replace

import pytest
from elftools.elf.elffile import ELFFile

from ppgrig.images.code_map import CodeMap
from ppgrig.images.elf import read_elf
from ppgrig.images.source_map import SourceMap
from tests.explain.watch import watch


def damaged(program, seed):
    chance, data = random.Random(seed), bytearray(program.data)
    name = ("info", "abbrev", "line", "ranges", "str")[seed % 5]
    section = ELFFile(io.BytesIO(program.data)).get_section_by_name(f".debug_{name}")
    for _ in range(chance.choice((3, 30, 300))):
        data[section["sh_offset"] + chance.randrange(section["sh_size"])] = chance.randrange(256)
    return replace(program, data=bytes(data))


@pytest.mark.parametrize("seed", range(6, 12))
def test_every_function_still_has_its_instructions_and_a_name(seed):
    program = damaged(read_elf(watch("INLINED")), seed)
    code = CodeMap(program)
    for function in (symbol for symbol in program.symbols if symbol.is_function and symbol.size):
        assert code.steps(function)[0].address == function.address
        assert code.debug.definition_of(function).function
        assert all(variable.bytes > 0 for variable in code.debug.large_variables(function))
    assert sum(use.flash_bytes for use in SourceMap(program).memory_by_file()) > 4000
