"""Finds the loops among the hot blocks, and writes each group of them as one C function."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from ppgrig.virtual.cpu.blocks import BlockCost
from ppgrig.virtual.cpu.loops.blocks import BlockCode, translate_block
from ppgrig.virtual.cpu.loops.integer import NotCompiled

Place = tuple[int, int]  # an address, and the number of the pipeline's state there

_FLAGS = ("n", "z", "c", "v", "fpscr")
LOAD_FLAGS = "n = context->nzcv, z = ~n >> 30 & 1, c = n >> 29 & 1, v = n << 3"
STORE_FLAGS = "context->nzcv = (n & 1u << 31) | !z << 30 | c << 29 | v >> 31 << 28;"


class HotBlock(NamedTuple):
    address: int
    state: int
    code: bytes
    cost: BlockCost
    exit_states: tuple[int, int]  # after falling through, and after branching


class Loop(NamedTuple):
    """Blocks that can all reach each other, so nested loops are one."""

    name: str
    blocks: list[HotBlock]
    entries: list[bool]  # for each block, whether the function can start at it
    core_registers: int  # a bit for each that it uses
    float_registers: int
    source: str


class _Node(NamedTuple):
    block: HotBlock
    code: BlockCode
    label: str
    exits: list[Place]  # the one after a branch is last


def find_loops(blocks: Iterable[HotBlock]) -> list[Loop]:
    nodes: dict[Place, _Node] = {}
    for block in blocks:
        with suppress(NotCompiled):
            nodes[block.address, block.state] = _node(block)
    reach = {place: _reachable(place, nodes) for place in nodes}
    groups = {tuple(sorted(other for other in reach[place] if place in reach[other])) for place in nodes}
    return [_loop([nodes[place] for place in group]) for group in sorted(groups) if group]


def _node(block: HotBlock) -> _Node:
    label, end = f"block_{block.address:x}_{block.state}", block.address + len(block.code)
    code = translate_block(label, block.address, block.code, block.cost.steps)
    targets = [end] if code.target is None else [end, code.target]
    return _Node(block, code, label, [(target, block.exit_states[target != end]) for target in targets])


def _reachable(start: Place, nodes: Mapping[Place, _Node]) -> set[Place]:
    found: set[Place] = set()
    waiting = [start]
    while waiting:
        new = {place for place in nodes[waiting.pop()].exits if place in nodes} - found
        found |= new
        waiting += new
    return found


def _loop(nodes: list[_Node]) -> Loop:
    labels = {(node.block.address, node.block.state): node.label for node in nodes}
    heads = {labels.get(place) for node in nodes for place in node.exits if place[0] <= node.block.address}
    body = [line for index, node in enumerate(nodes) for line in _block_lines(index, node, labels)]
    uses_fpscr = any("fpscr" in line for node in nodes for line in node.code.statements)
    # The meter passes FPSCR only along with a float register.
    registers = sorted(registers_in([*body, "s0" * uses_fpscr]))
    places = {name: f"context->{name[0]}[{name[1:]}]" for name in registers}
    name = nodes[0].label.replace("block", "loop")
    lines = [
        f"int {name}(Context *context, int entry) {{",
        f"uint32_t t, a, pc, fpscr = context->fpscr, {LOAD_FLAGS};",
        *(f"uint32_t {register} = {place};" for register, place in places.items()),
        "uint8_t *ram = context->ram; BlockTally *tallies = context->tallies;",
        "int64_t left = context->limit - context->cycles; uint64_t instructions = 0; int last = -1;",
        *(
            f"if (entry == {index}) goto {each.label};"
            for index, each in enumerate(nodes)
            if each.label in heads
        ),
        "return -1;",
        *body,
        "leave:",
        *(f"{place} = {register};" for register, place in places.items()),
        f"{STORE_FLAGS} context->fpscr = fpscr;",
        "context->r[15] = pc; context->cycles = context->limit - left; context->instructions = instructions;",
        "return last; }",
    ]
    core, floats = (sum(1 << int(each[1:]) for each in registers if each[0] == kind) for kind in "rs")
    blocks, entries = [node.block for node in nodes], [node.label in heads for node in nodes]
    return Loop(name, blocks, entries, core, floats, "\n".join(lines))


def _block_lines(index: int, node: _Node, labels: Mapping[Place, str]) -> Iterator[str]:
    block, code = node.block, node.code
    kept = [*sorted(registers_in(code.statements)), *_FLAGS]
    jumps = [
        f"goto {labels[place]};" if place in labels else f"pc = {place[0]:#x}; goto leave;"
        for place in node.exits
    ]
    yield f"{node.label}: {{"
    yield f"uint32_t extra = 0, taken = 0{code.declarations}{''.join(f', was_{x} = {x}' for x in kept)};"
    yield f"UNLESS(left > 0, {node.label}_undo_0);"
    yield from code.statements
    yield f"left -= {block.cost.cycles} + extra; instructions += {block.cost.instructions}; last = {index};"
    yield f"tallies[{index}].runs++; tallies[{index}].extra_cycles += extra;"
    yield f"if (taken) {{ {jumps[-1]} }} else {{ {jumps[0]} }}"
    yield from code.undo
    yield f"{' '.join(f'{x} = was_{x};' for x in kept)} pc = {block.address:#x}; goto leave; }}"


def registers_in(lines: Iterable[str]) -> set[str]:
    return set(re.findall(r"\b[rs]\d+\b", " ".join(lines)))
