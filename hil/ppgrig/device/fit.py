"""Whether an image belongs on a chip, judged before anything is erased."""

from typing import Any

from ppgrig.bench.probe import Probe
from ppgrig.errors import InputError
from ppgrig.images.elf import Elf


def require_fit(program: Elf, probe: Probe) -> None:
    regions = list(probe.target.memory_map)
    chip = probe.table.target
    flash = _spans([region for region in regions if region.is_flash])
    if not flash:
        raise InputError(f"pyOCD cannot program the target '{chip}'. Name your chip as target in [probe].")
    for segment in program.segments:
        _require_inside(program, chip, "flash", flash, segment.address, len(segment.data))
    ram = _spans([region for region in regions if region.is_ram])
    if ram and probe.table.ram_bytes:
        first = min(region.start for region in regions if region.is_ram and region.is_default)
        ram.append(range(first, first + probe.table.ram_bytes))
    for section in program.sections:
        # A linker's default script leaves a few writable bytes of padding in flash.
        is_padding = section.size < 4 and any(section.address in span for span in flash)
        if section.is_in_ram and not is_padding:
            _require_inside(program, chip, "RAM", ram, section.address, section.size)


def _spans(regions: list[Any]) -> list[range]:
    """The regions' addresses, with neighbours joined."""
    spans: list[range] = []
    for region in sorted(regions, key=lambda region: region.start):
        start = spans.pop().start if spans and spans[-1].stop == region.start else region.start
        spans.append(range(start, region.end + 1))
    return spans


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
