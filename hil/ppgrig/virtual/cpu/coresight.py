"""How a debugger tells the core's debug units apart, and the units that do nothing here."""

from ppgrig.virtual.registers import WORD_MASK, RegisterPage

ITM, DWT, FPB, SCS, TPIU, ETM, ROM_TABLE = (
    0xE000_0000 + offset for offset in (0, 0x1000, 0x2000, 0xE000, 0x4_0000, 0x4_1000, 0xF_F000)
)
_LOCK_ACCESS = 0xFB0
_STIMULUS_PORTS, _FIFO_READY = range(0, 0x400, 4), 1


def identify(page: RegisterPage, part: int, component_class: int = 0xE) -> None:
    """The CoreSight ID registers of a part by Arm, one byte in each word."""
    identity = (4, 0, 0, 0, part & 0xFF, 0xB0 | part >> 8, 0x0B, 0, 0x0D, component_class << 4, 0x05, 0xB1)
    page.add_constants(dict.fromkeys(range(_LOCK_ACCESS, 0xFD0, 4), 0))
    page.add_constants({0xFD0 + 4 * index: value for index, value in enumerate(identity)})


def trace_unit(part: int) -> RegisterPage:
    """Its settings are kept, and its trace goes nowhere, as with no debugger to take it."""
    page = RegisterPage(dict.fromkeys(range(0, _LOCK_ACCESS, 4), 0))
    identify(page, part)
    return page


def itm() -> RegisterPage:
    page = trace_unit(0x001)
    page.add_constants(dict.fromkeys(_STIMULUS_PORTS, _FIFO_READY))
    return page


def rom_table() -> RegisterPage:
    page = RegisterPage({})
    entries = [base - ROM_TABLE & WORD_MASK | 3 for base in (SCS, DWT, FPB)]
    page.add_constants(dict.fromkeys(range(0, _LOCK_ACCESS, 4), 0))
    page.add_constants({4 * index: entry for index, entry in enumerate(entries)})
    identify(page, 0x4C4, component_class=1)
    return page
