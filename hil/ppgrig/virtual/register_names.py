"""What silicon has at an address, from the chip's SVD file in pyOCD."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from xml.etree import ElementTree

# The SVD describes neither the core's own units nor memory.
_OTHER_RANGES = {
    "ITM": range(0xE000_0000, 0xE000_1000),
    "DWT": range(0xE000_1000, 0xE000_2000),
    "FPB": range(0xE000_2000, 0xE000_3000),
    "System Control Space": range(0xE000_E000, 0xE000_F000),
    "TPIU": range(0xE004_0000, 0xE004_1000),
    "ETM": range(0xE004_1000, 0xE004_2000),
    "Nordic's hidden blocks": range(0x4004_0000, 0x4008_0000),
}
_QSPI, _QSPI_MEMORY = 0x4002_9000, range(0x1200_0000, 0x1A00_0000)


@dataclass(frozen=True)
class Register:
    name: str  # such as "PDM.ENABLE"
    reset_value: int = 0
    read_only: bool = False
    documented: bool = True


@cache
def describe(address: int, svd_file: str) -> Register | None:
    """None where the real chip has nothing."""
    block = next((name for name, span in _OTHER_RANGES.items() if address in span), None)
    if block is None and (address in _QSPI_MEMORY or 0x4000_0000 <= address < 0x6000_0000):
        blocks, registers = read_svd(svd_file)
        if address in _QSPI_MEMORY:
            return Register("QSPI memory") if _QSPI >> 12 in blocks else None
        if address in registers:
            return registers[address]
        block = blocks.get(address >> 12)
    return None if block is None else Register(f"register 0x{address:08X} of {block}", documented=False)


@cache
def read_svd(svd_file: str) -> tuple[dict[int, str], dict[int, Register]]:
    """The peripherals by page, and the registers by address. The first of several at one place names it."""
    from pyocd.debug.svd.loader import SVDFile

    with SVDFile.from_builtin(svd_file).filename as file:
        elements = {each.findtext("name", ""): each for each in ElementTree.parse(file).iter("peripheral")}
    blocks: dict[int, str] = {}
    registers: dict[int, Register] = {}
    for name, element in elements.items():
        base = int(element.findtext("baseAddress", ""), 0)
        blocks.setdefault(base >> 12, name)
        for parent in elements[element.get("derivedFrom", name)].findall("registers"):
            for address, register in _walk(parent, base, name):
                blocks.setdefault(address >> 12, name)
                registers.setdefault(address, register)
    return blocks, registers


def _walk(parent: ElementTree.Element, base: int, prefix: str) -> Iterator[tuple[int, Register]]:
    for element in parent.findall("register") + parent.findall("cluster"):
        for index in range(int(element.findtext("dim", "1"), 0)):
            offset = int(element.findtext("addressOffset", ""), 0)
            address = base + offset + index * int(element.findtext("dimIncrement", "0"), 0)
            name = f"{prefix}.{element.findtext('name', '').replace('%s', str(index))}"
            if element.tag == "cluster":
                yield from _walk(element, address, name)
            else:
                reset_value = int(element.findtext("resetValue", "0"), 0)
                yield address, Register(name, reset_value, element.findtext("access") == "read-only")
