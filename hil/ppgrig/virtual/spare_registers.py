"""Every register that silicon has and no model answers for: it stores, and its use is noted as a gap."""

import re

from ppgrig.virtual.chip_table import ChipTable
from ppgrig.virtual.errors import BusError, NotModelled
from ppgrig.virtual.gaps import Gaps, Reliance
from ppgrig.virtual.register_names import Register, describe
from ppgrig.virtual.timeline import TICKS_PER_S, Timeline

_PERIPHERAL_BUS = range(0x4000_0000, 0x4008_0000)
_FIRST_EVENT, _SHORTS, _FIRST_STATUS, _FIRST_SETTING, _FIRST_TRIM = 0x100, 0x200, 0x400, 0x500, 0xC00
_QSPI_MEMORY = range(0x1200_0000, 0x1A00_0000)
# Undocumented, and read by the errata work-arounds in Nordic's start-up code, drivers and radio stacks.
_ERRATA_REGISTERS = (
    range(0x4000_0500, 0x4000_0700),
    range(0x4000_7640, 0x4000_764C),
    range(0x4006_E000, 0x4007_0000),
    range(0x4007_A000, 0x4007_D000),
)
# Firmware ends what it never started, to be sure of saving current.
_ENDING_TASK = re.compile("TASKS_(STOP|DISABLE|DEACTIVATE)$")
# Firmware that reads one register this often, this close together, is waiting for it.
_POLL_COUNT, _POLL_TICKS = 1000, TICKS_PER_S // 200


class SpareRegisters:
    def __init__(self, table: ChipTable, gaps: Gaps, timeline: Timeline) -> None:
        self._table, self._gaps, self._timeline = table, gaps, timeline
        self._stored: dict[int, int] = {}
        self._polls: dict[int, tuple[int, int]] = {}  # how many reads in a row, and the tick of the last

    def reset(self) -> None:
        self._stored.clear()
        self._polls.clear()

    def read(self, address: int, feature: str = "", *, by_firmware: bool = True) -> int:
        register = self._register(address, by_firmware)
        address, offset = address & ~3, address & 0xFFC
        is_event = address in _PERIPHERAL_BUS and _FIRST_EVENT <= offset < _SHORTS
        is_status = register.read_only or (
            address in _PERIPHERAL_BUS and _FIRST_STATUS <= offset < _FIRST_SETTING
        )
        is_unknown = not register.documented and address not in self._stored
        if by_firmware:
            name = feature or register.name
            if feature or (register.documented and is_status and address not in self._stored):
                self._gaps.note(name)
            elif is_unknown and not _serves_errata(address):
                self._gaps.note(name, Reliance.POSSIBLE)
            if is_event or is_status or not register.documented:
                self._count_poll(address, name)
        return self._stored.get(address, register.reset_value)

    def write(self, address: int, value: int, feature: str = "", *, by_firmware: bool = True) -> None:
        register = self._register(address, by_firmware)
        address &= ~3
        is_task = register.documented and address in _PERIPHERAL_BUS and address & 0xFFF < _FIRST_EVENT
        if by_firmware and (feature or (is_task and value & 1 and not _ENDING_TASK.search(register.name))):
            self._gaps.note(feature or register.name)
        if not is_task and not register.read_only:
            self._stored[address] = value
        self._polls.pop(address, None)

    def _count_poll(self, address: int, name: str) -> None:
        now = self._timeline.now()
        count, then = self._polls.get(address, (0, now))
        count = count + 1 if now - then <= _POLL_TICKS or count >= _POLL_COUNT else 1
        self._polls[address] = count, now
        if count < _POLL_COUNT:
            self._timeline.holds_until(now)  # or the loop would be skipped before it was counted
        else:
            self._gaps.note(name, Reliance.AWAITED)

    def _register(self, address: int, by_firmware: bool) -> Register:
        register = describe(address & ~3, self._table.svd_file)
        if register is None:
            raise BusError(address)
        if address in _QSPI_MEMORY:  # with no contents to give, the core cannot go on
            if by_firmware:
                self._gaps.note(register.name, Reliance.AWAITED)
            raise NotModelled(f"The virtual board does not model {register.name}. Use a physical board.")
        return register


def _serves_errata(address: int) -> bool:
    is_trim = address in _PERIPHERAL_BUS and address & 0xFFF >= _FIRST_TRIM
    return is_trim or any(address in span for span in _ERRATA_REGISTERS)
