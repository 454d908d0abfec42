"""C for the Thumb instructions that compute on the core's registers. prelude.h has the words that it uses."""

import re

from ppgrig.virtual.registers import WORD_MASK


class NotCompiled(Exception):
    """The block is left to Unicorn."""


_ALIASES = {"sb": "r9", "sl": "r10", "fp": "r11", "ip": "r12", "sp": "r13", "lr": "r14"}
_SHIFTS = ("lsl", "lsr", "asr", "ror")
_LOGIC = {"and": "{} & {}", "orr": "{} | {}", "eor": "{} ^ {}", "bic": "{} & ~{}", "orn": "{} | ~{}"}
_MOVES = {"mov": "{1}", "mvn": "~{1}"}
# Each without flags, and with them.
_SUMS = {
    "add": ("{0} + {1}", "ADD_WITH_FLAGS({0}, {1}, 0)"),
    "adc": ("{0} + {1} + c", "ADD_WITH_FLAGS({0}, {1}, c)"),
    "sub": ("{0} - {1}", "SUBTRACT_WITH_FLAGS({0}, {1})"),
    "sbc": ("{0} + ~{1} + c", "ADD_WITH_FLAGS({0}, ~{1}, c)"),
    "rsb": ("{1} - {0}", "SUBTRACT_WITH_FLAGS({1}, {0})"),
}
_COMPARISONS = {"cmp": "sub", "cmn": "add", "tst": "and", "teq": "eor"}
_FLEXIBLE = {*_SHIFTS, *_LOGIC, *_MOVES, *_SUMS}

_HALVES = {"b": "(int16_t){%d}", "t": "((int32_t){%d} >> 16)"}
_PRODUCTS = {
    x + y: f"(uint32_t)({first % 1} * {second % 2})"
    for x, first in _HALVES.items()
    for y, second in _HALVES.items()
}
_EXTENSIONS = {"uxt": "(uint{}_t)", "sxt": "(int{}_t)"}
_SIGNED_PRODUCT = "(uint64_t)((int64_t)(int32_t){%d} * (int32_t){%d})"
# By the name and the count of operands. The first is the result's.
_FORMULAS = {
    ("movw", 2): "{1}",
    ("movt", 2): "({0} & 0xFFFF) | {1} << 16",
    ("addw", 3): "{1} + {2}",
    ("subw", 3): "{1} - {2}",
    ("mul", 3): "{1} * {2}",
    ("mla", 4): "{1} * {2} + {3}",
    ("mls", 4): "{3} - {1} * {2}",
    ("smmul", 3): _SIGNED_PRODUCT % (1, 2) + " >> 32",
    ("smmla", 4): "{3} + (" + _SIGNED_PRODUCT % (1, 2) + " >> 32)",
    ("udiv", 3): "udiv({1}, {2})",
    ("sdiv", 3): "sdiv({1}, {2})",
    ("clz", 2): "{1} ? __builtin_clz({1}) : 32",
    ("rev", 2): "__builtin_bswap32({1})",
    ("ubfx", 4): "{1} << (32 - {2} - {3}) >> (32 - {3})",
    ("sbfx", 4): "(int32_t)({1} << (32 - {2} - {3})) >> (32 - {3})",
    ("bfc", 3): "{0} & ~((lsl(1, {2}) - 1) << {1})",
    ("bfi", 4): "{0} ^ (({0} ^ {1} << {2}) & (lsl(1, {3}) - 1) << {2})",
    **{("smul" + halves, 3): product for halves, product in _PRODUCTS.items()},
    **{
        key: formula
        for kind, cast in _EXTENSIONS.items()
        for size, width in (("b", 8), ("h", 16))
        for key, formula in (
            ((kind + size, 2), cast.format(width) + "{1}"),
            ((f"{kind}a{size}", 3), "{1} + " + cast.format(width) + "{2}"),
        )
    },
}
_PAIR = "((uint64_t){1} << 32 | {0})"
_LONG_FORMULAS = {
    "umull": "(uint64_t){2} * {3}",
    "umlal": "(uint64_t){2} * {3} + " + _PAIR,
    "umaal": "(uint64_t){2} * {3} + {0} + {1}",
    "smull": _SIGNED_PRODUCT % (2, 3),
    "smlal": _SIGNED_PRODUCT % (2, 3) + " + " + _PAIR,
}


def value(operand: str) -> str:
    """A register other than the PC, or a constant."""
    operand = _ALIASES.get(operand, operand)
    if re.fullmatch(r"r\d+", operand):
        return operand
    if re.fullmatch(r"#-?(0x[0-9a-f]+|\d+)", operand):
        return f"{int(operand[1:], 0) & WORD_MASK:#x}u"
    raise NotCompiled


def result(operand: str) -> str:
    """The meter must see each move of the stack pointer."""
    if operand == "sp":
        raise NotCompiled
    return value(operand)


def integer_statement(name: str, operands: list[str], code: bytes, in_it_block: bool) -> str:
    sets_flags = name.endswith("s") and name[:-1] in {*_FLEXIBLE, "mul"}
    if sets_flags:
        name, sets_flags = name[:-1], not (in_it_block and len(code) == 2)
    if name in _COMPARISONS:
        return _flexible(_COMPARISONS[name], operands, code, sets_flags=True)
    if name in _FLEXIBLE:
        has_two = len([each for each in operands if " " not in each]) == 2
        sources = operands if has_two else operands[1:]
        return f"{_flexible(name, sources, code, sets_flags)} {result(operands[0])} = t;"
    values = [value(operand) for operand in operands]
    if name in _LONG_FORMULAS:
        low, high = map(result, operands[:2])
        pair = _LONG_FORMULAS[name].format(*values)
        return f"{{ uint64_t pair = {pair}; {low} = pair; {high} = pair >> 32; }}"
    if (name, len(values)) not in _FORMULAS:
        raise NotCompiled
    return f"{'n = z = ' * sets_flags}{result(operands[0])} = {_FORMULAS[name, len(values)].format(*values)};"


def _flexible(name: str, sources: list[str], code: bytes, sets_flags: bool) -> str:
    """Leaves the result in t."""
    first, carry = value(sources[0]), "c"
    if name in _SHIFTS:
        count = f"({value(sources[1])} & 0xFF)"
        formula, carry = f"{name}({first}, {count})", f"{count} ? {name}_carry({first}, {count}) : c"
    else:
        second = value(sources[1])
        if len(sources) > 2:
            shift, _, count = sources[2].partition(" ")
            if shift not in _SHIFTS:
                raise NotCompiled
            second, carry = f"{shift}({second}, {value(count)})", f"{shift}_carry({second}, {value(count)})"
        elif sources[1].startswith("#") and _is_rotated(code):
            carry = f"{second} >> 31"
        if name in _SUMS:
            plain, with_flags = (each.format(first, second) for each in _SUMS[name])
            return with_flags if sets_flags else f"t = {plain};"
        formula = (_LOGIC | _MOVES)[name].format(first, second)
    return f"n = z = t = {formula}; c = {carry};" if sets_flags else f"t = {formula};"


def _is_rotated(code: bytes) -> bool:
    """Of a 32-bit instruction's constant. Only then does it set the carry."""
    return len(code) == 4 and bool(code[1] & 0x04 or code[3] & 0x40)
