"""Writes each block of a loop that polls as a C function. Unlike a loop, it may call, and reach registers."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from ppgrig.virtual.cpu.loops.blocks import translate_block
from ppgrig.virtual.cpu.loops.integer import NotCompiled
from ppgrig.virtual.cpu.loops.source import LOAD_FLAGS, STORE_FLAGS, HotBlock, registers_in


class Poll(NamedTuple):
    name: str
    block: HotBlock
    source: str


def find_polls(blocks: Iterable[HotBlock]) -> Iterator[Poll]:
    for block in blocks:
        with suppress(NotCompiled):
            yield _poll(block)


def _poll(block: HotBlock) -> Poll:
    name = f"poll_{block.address:x}_{block.state}"
    code = translate_block(name, block.address, block.code, block.cost.steps, polls=True)
    registers = sorted(registers_in(code.statements) - {"r15"})
    lines = [
        f"int {name}(Context *context) {{",
        f"uint32_t t, a, extra = 0, taken = 0, {LOAD_FLAGS}{code.declarations};",
        f"uint32_t r15 = {block.address + len(block.code) | 1:#x}; uint8_t *ram = context->ram;",
        *(f"uint32_t {register} = context->r[{register[1:]}];" for register in registers),
        *code.statements,
        "" if code.target is None else f"if (taken) r15 = {code.target | 1:#x};",
        f"UNLESS(r15 % 2 && r15 < FLASH_BYTES{' && r13 % 4 == 0' * ('r13' in registers)}, {code.last_undo});",
        *(f"context->r[{register[1:]}] = {register};" for register in (*registers, "r15")),
        f"{STORE_FLAGS} return extra;",
        *code.undo,
        "return -1; }",
    ]
    return Poll(name, block, "\n".join(lines))
