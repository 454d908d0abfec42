"""Revision 3 chips, whose debug port locks unless both UICR and the firmware open it."""

from dataclasses import replace
from functools import cache

from ppgrig.virtual.chip import Chip
from ppgrig.virtual.chip_table import ChipTable
from ppgrig.virtual.nrf52.clock_power import APPROTECT_DISABLE, POWER_ON, RESET_PIN, SOFTWARE, ClockPower

_PART, _VARIANT, _REVISION = 0x100, 0x104, 0x134
_FIRST_BUILDS = {0x5_2840: (b"AAF0", 5), 0x5_2832: (b"AAG0", 7)}
_UICR_APPROTECT, _OPEN = 0x208, 0x5A


@cache
def revision_3(table: ChipTable) -> ChipTable:
    variant, revision = _FIRST_BUILDS[table.identity[_PART]]
    return replace(table, identity={**table.identity, _VARIANT: int.from_bytes(variant), _REVISION: revision})


class SelfLock:
    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self._clock_power = chip.wiring.first(ClockPower)
        self._clock_power.writers[APPROTECT_DISABLE] = self._write_disable
        self._uicr_allows = False
        chip.after_reset.append(self._after_reset)
        self._after_reset()

    def _after_reset(self) -> None:
        chip, reason = self._chip, self._clock_power.last_reset
        self._uicr_allows = chip.memory.uicr[_UICR_APPROTECT] == _OPEN
        # While a debugger is attached, the watchdog and a wake from System OFF leave the port open.
        if reason in (POWER_ON, RESET_PIN) or (reason != SOFTWARE and not self._clock_power.debug_is_powered):
            chip.locked = True

    def _write_disable(self, value: int) -> None:
        self._clock_power.values[APPROTECT_DISABLE] = value & 0xFF
        if value & 0xFF == _OPEN and self._uicr_allows:
            self._chip.locked = False
