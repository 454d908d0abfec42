"""Which chip is behind a probe, as far as the chip or the probe itself says. Nothing is guessed."""

from contextlib import suppress
from typing import Any

from ppgrig.bench.fixture import ProbeTable
from ppgrig.bench.locks import lock_part
from ppgrig.bench.probe import Probe, open_probe
from ppgrig.errors import BenchFault

_NORDIC_PORT, _NORDIC_PORT_ID, _ID_MASK = 1, 0x0288_0000, 0x0FFF_FFFF
_FICR_PART, _FICR_VARIANT = 0x1000_0100, 0x1000_0104
_TARGETS = {0x5_2832: "nrf52832", 0x5_2833: "nrf52833", 0x5_2840: "nrf52840"}


def read_target(device: Any) -> str | None:
    """pyOCD's name for it. The core is neither halted nor reset, and a locked chip stays locked."""
    with (
        suppress(BenchFault),
        lock_part(f"the probe {device.unique_id.lower()}", 0),
        open_probe(device, ProbeTable(target="cortex_m")) as probe,
    ):
        if part := nordic_part(probe):
            return _TARGETS.get(part)
    board = device.associated_board_info
    return str(board.target) if board and board.target else None


def nordic_part(probe: Probe) -> int | None:
    """On another maker's chip, the same address may be anything."""
    port = probe.target.dp.aps.get(_NORDIC_PORT)
    return probe.read_word(_FICR_PART) if port and port.idr & _ID_MASK == _NORDIC_PORT_ID else None


def describe_chip(probe: Probe) -> str:
    """Raises if the chip says that it is not the fixture's."""
    part = nordic_part(probe)
    if part is None:
        return f"a Cortex-M4, taken for {probe.table.target} on the fixture's word"
    named = "nrf52832" if probe.table.target.lower() == "nrf52" else probe.table.target.lower()
    if not named.startswith((f"nrf{part:x}", "cortex_m")):
        raise BenchFault(
            f"The chip says that it is an nRF{part:X}, not {probe.table.target}. Mend target in [probe]."
        )
    variant = probe.read_word(_FICR_VARIANT).to_bytes(4).decode("ascii", "ignore")
    return f"an nRF{part:X} {variant}".strip()
