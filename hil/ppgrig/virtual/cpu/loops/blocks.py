"""C for one block of instructions: its loads, stores, conditions and the branch that ends it."""

import re
from typing import NamedTuple

from ppgrig.virtual.cpu.blocks import cycles_if_executed
from ppgrig.virtual.cpu.decode import disassemble, size_of
from ppgrig.virtual.cpu.loops.floats import float_statement, word
from ppgrig.virtual.cpu.loops.integer import NotCompiled, integer_statement, result, value

_CONDITIONS = {
    "eq": "!z", "hs": "c", "mi": "n >> 31", "vs": "v >> 31", "hi": "c && z", "lt": "(n ^ v) >> 31",
    "le": "!z || (n ^ v) >> 31",
}  # fmt: skip
_OPPOSITES = {"ne": "eq", "lo": "hs", "pl": "mi", "vc": "vs", "ls": "hi", "ge": "lt", "gt": "le"}
_CONDITIONS |= {name: f"!({_CONDITIONS[opposite]})" for name, opposite in _OPPOSITES.items()}
_TYPES = {"": "uint32_t", "d": "uint32_t", "b": "uint8_t", "sb": "int8_t", "h": "uint16_t", "sh": "int16_t"}
_SINGLE = re.compile(r"v?(ldr|str)(d|s?b|s?h|)")
_MULTIPLE = re.compile(r"v?(ldm|stm)(ia|db|)")
_ADDRESS = re.compile(r"(.*), \[(\w+)(?:, ([^],]+))?(?:, lsl #(\d))?\](!?)(?:, (#.*))?")


class BlockCode(NamedTuple):
    """It adds to `extra` the cycles that depend on its data, and sets `taken` if it branches."""

    declarations: str
    statements: list[str]
    undo: list[str]  # its stores, last first, with the labels at which it gives up
    last_undo: str  # the label that undoes them all
    target: int | None


def translate_block(label: str, address: int, code: bytes, steps: bytes, polls: bool = False) -> BlockCode:
    """One that `polls` may reach registers, move the stack pointer, and jump by writing to r15."""
    return (_PollTranslator if polls else _Translator)(label).translate(address, code, steps)


class _Translator:
    def __init__(self, label: str) -> None:
        self._label = label
        self._stores: list[str] = []  # the type of each
        self._target: int | None = None

    @property
    def _out(self) -> str:
        return f"{self._label}_undo_{len(self._stores)}"

    def translate(self, address: int, code: bytes, steps: bytes) -> BlockCode:
        statements: list[str] = []
        conditions: list[str] = []
        offset = 0
        while offset < len(code):
            encoding = code[offset : offset + size_of(code[offset + 1] << 8)]
            mnemonic, operands = disassemble(encoding, address + offset)
            if re.fullmatch("it[te]*", mnemonic) and operands in _CONDITIONS and not conditions:
                conditions = [f"{'!' * (slot == 'e')}({_CONDITIONS[operands]})" for slot in mnemonic[1:]]
            else:
                text = self._statement(mnemonic, operands, address + offset, encoding, bool(conditions))
                if cycles := cycles_if_executed(steps, offset):
                    text = f"extra += {cycles}; {text}"
                statements.append(f"if ({conditions.pop(0)}) {{ {text} }}" if conditions else text)
            offset += len(encoding)
        if conditions:
            raise NotCompiled
        undo = [
            f"{self._label}_undo_{index + 1}: if (at{index}) RAM({kind}, at{index}) = old{index};"
            for index, kind in enumerate(self._stores)
        ]
        declarations = "".join(f", at{index} = 0, old{index} = 0" for index in range(len(self._stores)))
        undo = [*reversed(undo), f"{self._label}_undo_0:"]
        return BlockCode(declarations, statements, undo, self._out, self._target)

    def _statement(self, mnemonic: str, text: str, address: int, encoding: bytes, in_it_block: bool) -> str:
        name, operands = mnemonic.split(".")[0], text.split(", ")
        if found := _SINGLE.fullmatch(name):
            return self._single(name, _TYPES[found[2]], text, address)
        if _MULTIPLE.fullmatch(name):
            return self._multiple(name, text)
        if name.startswith("v"):
            return float_statement(mnemonic, operands, self._out)
        if name in ("b", "cbz", "cbnz") or (name[0] == "b" and name[1:] in _CONDITIONS):
            self._target = int(operands[-1][1:], 0)
            if name.startswith("cb"):
                return f"taken = {value(operands[0])} {'==' if name == 'cbz' else '!='} 0;"
            return f"taken = {_CONDITIONS.get(name[1:], '1')};"
        if name == "nop":
            return ""
        if name == "adr" or (name in ("addw", "subw") and operands[1] == "pc"):
            sign = "-" if name == "subw" else "+"
            return f"{result(operands[0])} = {address + 4 & ~3}u {sign} {value(operands[-1])};"
        statement = integer_statement(name, operands, encoding, in_it_block)
        if name in ("udiv", "sdiv"):
            sizes = ", ".join(f"magnitude({value(each)}, {int(name == 'sdiv')})" for each in operands[1:])
            return f"extra += divide_cycles({sizes}) - 1; {statement}"
        return statement

    def _single(self, name: str, kind: str, text: str, address: int) -> str:
        found = _ADDRESS.fullmatch(text)
        if found is None:
            raise NotCompiled
        data, base, index, shift, before, after = found.groups()
        start = f"{address + 4 & ~3}u" if base == "pc" else value(base)
        offset = f"({value(index or '#0')} << {shift or 0})"
        moved = f" {result(base)} += {value(after) if after else offset};" if before or after else ""
        registers = data.split(", ")
        if moved and base in registers:
            raise NotCompiled
        aligned = name.startswith("v") or len(registers) > 1
        loads = "ld" in name
        bus = self._bus_access(loads, data, address) if name in ("ldr", "str") else ""
        return f"a = {start} + {offset}; {bus}{{ {self._transfer(loads, kind, registers, aligned)} }}{moved}"

    def _bus_access(self, loads: bool, register: str, address: int) -> str:
        """What comes before a single word's transfer to or from memory."""
        return ""

    def _multiple(self, name: str, text: str) -> str:
        base, _, listed = text.partition(", {")
        registers, written_back, base = listed.rstrip("}").split(", "), base.endswith("!"), base.rstrip("!")
        if written_back and base in registers:
            raise NotCompiled
        step = 4 * len(registers) * (-1 if name.endswith("db") else 1)
        transfer = self._transfer("ld" in name, "uint32_t", registers, aligned=True)
        moved = f" {result(base)} += {step};" if written_back else ""
        return f"a = {value(base)} + {min(step, 0)}; {transfer}{moved}"

    def _transfer(self, loads: bool, kind: str, registers: list[str], aligned: bool) -> str:
        """From the address in `a` on."""
        parts = [f"UNLESS(a % 4 == 0, {self._out});"] if aligned else []
        for register in registers:
            if loads:
                parts.append(f"LOAD({word(register)}, {kind}, a, {self._out}) a += 4;")
            else:
                number = len(self._stores)
                parts.append(f"UNLESS(IN_RAM(a), {self._out}); at{number} = a; old{number} = RAM({kind}, a);")
                parts.append(f"RAM({kind}, a) = {word(register)}; a += 4;")
                self._stores.append(kind)
        return " ".join(parts)


class _PollTranslator(_Translator):
    def _statement(self, mnemonic: str, text: str, address: int, encoding: bytes, in_it_block: bool) -> str:
        name = mnemonic.split(".")[0]
        if name.startswith("v"):
            raise NotCompiled
        if name in ("dmb", "dsb"):
            return ""
        if name in ("bl", "blx", "bx"):
            target = f"{value(text)} | 1" if name == "bl" else value(text)
            return f"r15 = {target};" + f" r14 = {address + len(encoding) | 1:#x};" * (name != "bx")
        if name in ("push", "pop"):
            mnemonic, text = "stmdb" if name == "push" else "ldm", f"sp!, {text}"
        text = re.sub(r"\bsp\b", "r13", text)
        if name in ("pop", "ldm", "ldr"):
            text = re.sub(r"^pc(?=,)|pc(?=})", "r15", text)
        return super()._statement(mnemonic, text, address, encoding, in_it_block)

    def _bus_access(self, loads: bool, register: str, address: int) -> str:
        access = f"ACCESS_BUS({address:#x}, a, {word(register)}, {int(not loads)}, {self._out})"
        return f"if (!IN_RAM(a) && !IN_FLASH(a)) {access} else "
