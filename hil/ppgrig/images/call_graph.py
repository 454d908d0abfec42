"""Which functions an algorithm's entry points can reach by direct calls."""

from collections.abc import Iterable

import capstone

from ppgrig.images.elf import Elf, Symbol


def reachable_functions(elf: Elf, roots: Iterable[Symbol]) -> set[Symbol]:
    disassembler = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
    disassembler.skipdata = True  # literal pools lie between instructions
    by_address = {
        symbol.address: symbol for symbol in reversed(elf.symbols) if symbol.is_function and symbol.size
    }
    reached: set[Symbol] = set()
    pending = list(roots)
    while pending:
        function = pending.pop()
        if function in reached or (offset := elf.file_offset(function)) is None:
            continue
        reached.add(function)
        code = elf.data[offset : offset + function.size]
        for _, _, mnemonic, operand in disassembler.disasm_lite(code, function.address):
            if mnemonic.startswith("b") and operand.startswith("#") and int(operand[1:], 0) in by_address:
                pending.append(by_address[int(operand[1:], 0)])
    return reached
