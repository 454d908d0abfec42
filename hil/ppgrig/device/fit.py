"""Whether an image belongs on a chip, judged before anything is erased."""

from typing import Any

from ppgrig.bench.probe import Probe
from ppgrig.errors import InputError
from ppgrig.images.elf import Elf
from ppgrig.images.spans import joined

_NRF52_RAM = 0x2000_0000


def require_fit(program: Elf, probe: Probe) -> None:
    regions = list(probe.target.memory_map)
    chip = probe.table.target
    flash = _spans([region for region in regions if region.is_flash])
    if not flash:
        raise InputError(f"pyOCD cannot program the target '{chip}'. Name your chip as target in [probe].")
    ram = _spans([region for region in regions if region.is_ram])
    _refuse_contents_in_ram(program, ram)
    for segment in program.segments:
        _require_inside(program, chip, "flash", flash, segment.address, len(segment.data))
    if ram and probe.table.ram_bytes:
        first = min(region.start for region in regions if region.is_ram and region.is_default)
        ram.append(range(first, first + probe.table.ram_bytes))
    for section in program.sections:
        # A section may only set flash aside, such as a page of settings.
        if section.is_in_ram and not any(section.address in span for span in flash):
            _require_inside(program, chip, "RAM", ram, section.address, section.size)
    # pyOCD's map of another maker's chip may lack the RAM that the stack is in.
    if probe.is_nrf52 and program.vectors and program.vectors.stack_top > _NRF52_RAM:
        _require_inside(program, chip, "RAM", ram, program.vectors.stack_top - 4, 4)


def _spans(regions: list[Any]) -> list[range]:
    return joined(range(region.start, region.end + 1) for region in regions)


def _refuse_contents_in_ram(program: Elf, ram: list[range]) -> None:
    for section in program.sections:
        address = section.load_address
        if section.name and address is not None and any(address in span for span in ram):
            raise InputError(
                f"{program.path}: the section {section.name} has contents that are loaded into RAM at "
                f"{address:#010x}, where flashing cannot put them. In the linker script, "
                "mark it (NOLOAD), or place it 'AT > FLASH' and copy it at start-up."
            )


def _require_inside(program: Elf, chip: str, kind: str, spans: list[range], address: int, size: int) -> None:
    around = [span for span in spans if address in span]
    if not around:
        where = ", ".join(f"{span.start:#010x}-{span.stop - 1:#010x}" for span in spans)
        raise InputError(
            f"{program.path} is for another chip, or too large: it uses {kind} at {address:#010x}, "
            f"and the {chip} has {kind} at {where}. Link it for this chip, or choose another --fixture."
        )
    excess = address + size - max(span.stop for span in around)
    if excess > 0:
        raise InputError(
            f"{program.path} is too large for the {chip}: it needs {excess:,} more bytes of {kind}. "
            "Shrink it."
        )
