"""What the cycle model needs to know about one Thumb instruction."""

import re
from enum import Enum, auto
from functools import cache, lru_cache
from typing import NamedTuple

import capstone

from ppgrig.virtual.cpu.flow import Flow, flow_of

LR, PC = 1 << 14, 1 << 15
_SP = 1 << 13
_CORE_NUMBERS = {f"r{number}": number for number in range(13)} | {
    "sb": 9, "sl": 10, "fp": 11, "ip": 12, "sp": 13, "lr": 14, "pc": 15,
}  # fmt: skip
_REGISTER = re.compile(r"\b(?:[rsd]\d+|sb|sl|fp|ip|sp|lr|pc)\b")


class Kind(Enum):
    ALU = auto()
    NOP = auto()
    IT = auto()
    DIVIDE = auto()
    LOAD = auto()
    STORE = auto()
    LOAD_MANY = auto()
    STORE_MANY = auto()
    BRANCH = auto()
    FLOAT = auto()
    BKPT = auto()


class Instruction(NamedTuple):
    """Register sets are bit masks: r0 to r15 from bit 0, s0 to s31 from bit 16."""

    name: str
    size: int
    kind: Kind
    cycles: int = 1  # on its own, and without the refill after a branch
    reads: int = 0  # only of memory, branch and floating-point instructions, as no other waits for one
    writes: int = 0
    address_reads: int = 0
    refill: int = 0
    conditional: bool = False  # a branch with a condition of its own
    float_busy: int = 0  # further cycles in the FPU, during which integer instructions go on
    float_late: bool = False  # the result comes a cycle after the FPU is free
    it_slots: str = ""  # "t" or "e" for each instruction that an IT covers
    sources: tuple[int, ...] = ()  # register numbers of a dividend and its divisor
    flow: Flow = Flow()

    @property
    def uses_fpu(self) -> bool:
        return self.name.startswith("v")


_CONDITIONAL_BRANCH = re.compile(r"b(eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)|cbn?z")
_LONG_MULTIPLY = re.compile(r"umaal|[su]mull|[su]mlal.*|smlsld.*")
_NO_RESULT = {"cmp", "cmn", "tst", "teq", "msr", "pld", "pli", "vcmp", "vcmpe", "vmsr"}
_FIXED_CYCLES = {"isb": 4, "mrs": 2, "msr": 2, "cpsid": 2, "cpsie": 2}
_FLOAT_BUSY = {"vdiv": 13, "vsqrt": 13} | dict.fromkeys(
    ["vmla", "vmls", "vnmla", "vnmls", "vfma", "vfms", "vfnma", "vfnms"], 2
)
_FLOAT_LATE = ("vadd", "vsub", "vmul", "vnmul", "vcvt", *_FLOAT_BUSY)

# The target of a direct branch or a return is known while it is decoded. One that depends on another
# register is known a stage later, and a loaded one later still.
REFILL_DIRECT, REFILL_REGISTER, _REFILL_LOADED = 1, 2, 3


def size_of(first_halfword: int) -> int:
    return 4 if first_halfword >= 0xE800 else 2


def decode_all(code: bytes) -> list[Instruction]:
    instructions, offset = [], 0
    while offset < len(code):
        size = size_of(code[offset + 1] << 8)
        instructions.append(decode(code[offset : offset + size]))
        offset += size
    return instructions


@lru_cache(maxsize=1 << 16)
def decode(code: bytes) -> Instruction:
    mnemonic, operands = disassemble(code)
    name = mnemonic.split(".")[0]
    plain = Instruction(name, len(code), Kind.ALU, _FIXED_CYCLES.get(name, 1), flow=flow_of(name, operands))
    if name.startswith(("ldm", "stm", "vldm", "vstm", "push", "pop", "vpush", "vpop")):
        return _multiple(plain, operands)
    if name.startswith(("ldr", "str", "vldr", "vstr")):
        return _single(plain, operands)
    if name.startswith("v"):
        return _float(plain, operands)
    if name in ("b", "bl", "bx", "blx", "tbb", "tbh") or _CONDITIONAL_BRANCH.fullmatch(name):
        return _branch(plain, operands)
    return _integer(plain, operands)


def disassemble(code: bytes, address: int = 0) -> tuple[str, str]:
    """One instruction's mnemonic and operands, as if it stood outside any IT block."""
    found = next(_disassembler().disasm_lite(code, address, 1), None)
    return ("udf", "") if found is None else (found[2], found[3])


@cache
def _disassembler() -> capstone.Cs:
    return capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)


def _registers(text: str) -> list[int]:
    return [_mask_of(name) for name in _REGISTER.findall(text)]


def _mask_of(name: str) -> int:
    if name in _CORE_NUMBERS:
        return 1 << _CORE_NUMBERS[name]
    number = int(name[1:])
    return 1 << 16 + number if name[0] == "s" else 3 << 16 + 2 * number


def _union(masks: list[int]) -> int:
    return sum(set(masks))


def _multiple(plain: Instruction, operands: str) -> Instruction:
    base_text, _, list_text = operands.partition("{")
    base, moved = _union(_registers(base_text)) or _SP, _union(_registers(list_text))
    plain = plain._replace(cycles=1 + moved.bit_count(), address_reads=base)
    if "ld" in plain.name or "pop" in plain.name:
        refill = _REFILL_LOADED if moved & PC else 0
        return plain._replace(kind=Kind.LOAD_MANY, reads=base, writes=moved, refill=refill)
    return plain._replace(kind=Kind.STORE_MANY, reads=base | moved)


def _single(plain: Instruction, operands: str) -> Instruction:
    data_text, _, address_text = operands.partition("[")
    data, address = _registers(data_text), _registers(address_text) or [PC]
    moved, address_reads = _union(data), _union(address)
    written_back = address[0] if "!" in address_text or "]," in address_text else 0
    is_pair = plain.name in ("ldrd", "strd") or data_text.startswith("d")
    if "ld" in plain.name:
        return plain._replace(
            kind=Kind.LOAD_MANY if is_pair or moved == PC else Kind.LOAD,
            cycles=3 if is_pair else 2,
            reads=address_reads,
            writes=moved | written_back,
            address_reads=address_reads,
            refill=_REFILL_LOADED if moved == PC else 0,
        )
    is_buffered = len(address) == 1 and plain.name in ("str", "strh", "strb")
    return plain._replace(
        kind=Kind.STORE_MANY if is_pair else Kind.STORE,
        cycles=3 if is_pair else 1 if is_buffered else 2,
        reads=address_reads | moved,
        writes=written_back,
        address_reads=address_reads,
    )


def _float(plain: Instruction, operands: str) -> Instruction:
    registers = _registers(operands)
    result_count = 0 if plain.name in _NO_RESULT else 1
    is_pair = plain.name == "vmov" and len(registers) > 2
    if is_pair and not operands.startswith("d"):
        result_count = 2
    accumulates = _FLOAT_BUSY.get(plain.name) == 2
    return plain._replace(
        kind=Kind.FLOAT,
        cycles=2 if is_pair else 1,
        reads=_union(registers if accumulates else registers[result_count:]),
        writes=_union(registers[:result_count]),
        float_busy=_FLOAT_BUSY.get(plain.name, 0),
        float_late=plain.name.startswith(_FLOAT_LATE),
    )


def _branch(plain: Instruction, operands: str) -> Instruction:
    plain = plain._replace(kind=Kind.BRANCH, reads=_union(_registers(operands)))
    if plain.name in ("tbb", "tbh"):
        return plain._replace(cycles=3, refill=_REFILL_LOADED, address_reads=plain.reads)
    if "#" not in operands:
        return plain._replace(refill=REFILL_DIRECT if plain.reads == LR else REFILL_REGISTER)
    return plain._replace(
        refill=REFILL_REGISTER if plain.name.startswith("cb") else REFILL_DIRECT,
        conditional=plain.name not in ("b", "bl"),
    )


def _integer(plain: Instruction, operands: str) -> Instruction:
    name, registers = plain.name, _registers(operands)
    if name.startswith("it"):
        return plain._replace(kind=Kind.IT, it_slots=name[1:])
    if name == "nop":
        return plain._replace(kind=Kind.NOP)
    if name == "bkpt":
        return plain._replace(kind=Kind.BKPT)
    result_count = 0 if name in _NO_RESULT else 2 if _LONG_MULTIPLY.fullmatch(name) else 1
    plain = plain._replace(writes=_union(registers[:result_count]))
    if name in ("udiv", "sdiv"):
        return plain._replace(
            kind=Kind.DIVIDE, sources=tuple(mask.bit_length() - 1 for mask in registers[1:])
        )
    return plain._replace(refill=REFILL_REGISTER) if plain.writes & PC else plain
