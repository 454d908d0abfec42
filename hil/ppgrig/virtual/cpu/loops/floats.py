"""C for the FPU's arithmetic. The host's floats give the same bits, as long as the results are ordinary."""

import re
import struct

from ppgrig.virtual.cpu.loops.integer import NotCompiled, result, value

# These take x and y and leave f. `d` is the destination's old value.
_PRODUCT = "f = x * y; UNLESS(is_ordinary(f) || (f == 0 && (x == 0 || y == 0)), {out});"
_SUM = "f = %s; UNLESS(is_finite(f), {out});"
_FUSED = "f = __builtin_fmaf(%s); UNLESS(is_ordinary(f) || (f == 0 && (x == 0 || y == 0)), {out});"
_ARITHMETIC = {
    "vadd": _SUM % "x + y",
    "vsub": _SUM % "x - y",
    "vmul": _PRODUCT,
    "vnmul": _PRODUCT + "f = -f;",
    "vmla": _PRODUCT + _SUM % "d + f",
    "vmls": _PRODUCT + _SUM % "d - f",
    "vnmla": _PRODUCT + _SUM % "-d - f",
    "vnmls": _PRODUCT + _SUM % "f - d",
    "vfma": _FUSED % "x, y, d",
    "vfms": _FUSED % "-x, y, d",
    "vfnma": _FUSED % "-x, y, -d",
    "vfnms": _FUSED % "x, y, -d",
    "vdiv": "f = x / y; UNLESS(is_ordinary(f) || (f == 0 && x == 0), {out});",
}
_COMPARISON = (
    "{{ float x = real({0}), y = real({1}); UNLESS(x == x && y == y, {out});"
    "fpscr = (fpscr & 0x0FFFFFFF) | (x < y ? 8u : x == y ? 6u : 2u) << 28; }}"
)
_WITH_TWO_OPERANDS = {
    "vmov": "{0} = {1};",
    "vmov.f32": "{0} = {1};",
    "vneg.f32": "{0} = {1} ^ 0x80000000u;",
    "vabs.f32": "{0} = {1} & 0x7FFFFFFFu;",
    "vsqrt.f32": "UNLESS(real({1}) >= 0, {out}); {0} = bits(__builtin_sqrtf(real({1})));",
    "vcvt.f32.s32": "{0} = bits((float)(int32_t){1});",
    "vcvt.f32.u32": "{0} = bits((float){1});",
    "vcvt.s32.f32": "UNLESS(__builtin_fabsf(real({1})) < 0x1p31f, {out}); {0} = (int32_t)real({1});",
    "vcvt.u32.f32": "UNLESS(real({1}) >= 0 && real({1}) < 0x1p32f, {out}); {0} = (uint32_t)real({1});",
    "vcmp.f32": _COMPARISON,
    "vcmpe.f32": _COMPARISON,
}


def float_statement(mnemonic: str, operands: list[str], out: str) -> str:
    """`out` is the label at which the block is given up."""
    name, _, kind = mnemonic.partition(".")
    if name == "vmrs" and operands[0].lower() == "apsr_nzcv":
        return "n = fpscr; z = ~fpscr >> 30 & 1; c = fpscr >> 29 & 1; v = fpscr << 3;"
    words = [word(operand) for operand in operands]
    if name in _ARITHMETIC and kind == "f32" and len(words) == 3:
        inputs = "float d = real({}), x = real({}), y = real({}), f;".format(*words)
        return f"{{ {inputs} {_ARITHMETIC[name].format(out=out)} {words[0]} = bits(f); }}"
    if mnemonic not in _WITH_TWO_OPERANDS or len(words) != 2:
        raise NotCompiled
    return _WITH_TWO_OPERANDS[mnemonic].format(*words, out=out)


def word(operand: str) -> str:
    """The bits of a single-precision register, a core register or a constant."""
    if re.fullmatch(r"s\d+", operand):
        return operand
    if re.fullmatch(r"#-?\d\.\d+e[-+]\d+", operand):
        return value(f"#{int.from_bytes(struct.pack('<f', float(operand[1:])), 'little')}")
    return result(operand)
