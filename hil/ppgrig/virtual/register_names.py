"""Names for addresses that the virtual board lacks, from the chip's SVD file in pyOCD."""

from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree

from pyocd.debug.svd.loader import SVDFile

# The SVD describes neither the core's own units nor memory.
_OTHER_RANGES = {
    "QSPI memory": range(0x1200_0000, 0x1A00_0000),
    "ITM": range(0xE000_0000, 0xE000_1000),
    "DWT": range(0xE000_1000, 0xE000_2000),
    "FPB": range(0xE000_2000, 0xE000_3000),
    "System Control Space": range(0xE000_E000, 0xE000_F000),
    "TPIU": range(0xE004_0000, 0xE004_1000),
    "ETM": range(0xE004_1000, 0xE004_2000),
    "the chip's ROM table": range(0xF000_0000, 0xF000_1000),
}


def name_of(address: int, svd_file: str) -> str | None:
    """Such as "SAADC.ENABLE". None where the real chip has nothing either."""
    if not 0x4000_0000 <= address < 0x6000_0000:
        return next((name for name, span in _OTHER_RANGES.items() if address in span), None)
    peripherals, registers = _read_svd(svd_file)
    names = registers.get(address & ~3) or peripherals.get(address >> 12)
    return " or ".join(dict.fromkeys(names)) if names else None


@cache
def _read_svd(svd_file: str) -> tuple[dict[int, list[str]], dict[int, list[str]]]:
    with SVDFile.from_builtin(svd_file).filename as file:
        elements = {each.findtext("name", ""): each for each in ElementTree.parse(file).iter("peripheral")}
    peripherals: dict[int, list[str]] = {}
    registers: dict[int, list[str]] = {}
    for name, element in elements.items():
        base = int(element.findtext("baseAddress", ""), 0)
        peripherals.setdefault(base >> 12, []).append(name)
        for parent in elements[element.get("derivedFrom", name)].findall("registers"):
            for address, register in _walk(parent, base, name):
                registers.setdefault(address, []).append(register)
    return peripherals, registers


def _walk(parent: ElementTree.Element, base: int, prefix: str) -> Iterator[tuple[int, str]]:
    for element in parent.findall("register") + parent.findall("cluster"):
        for index in range(int(element.findtext("dim", "1"), 0)):
            offset = int(element.findtext("addressOffset", ""), 0)
            address = base + offset + index * int(element.findtext("dimIncrement", "0"), 0)
            name = f"{prefix}.{element.findtext('name', '').replace('%s', str(index))}"
            yield from _walk(element, address, name) if element.tag == "cluster" else [(address, name)]
