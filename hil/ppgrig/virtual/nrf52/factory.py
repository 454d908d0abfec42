"""The factory's information registers, and the thermometer that start-up code calibrates from them."""

from ppgrig.virtual.chip_table import ChipTable
from ppgrig.virtual.memory import FLASH_PAGE_BYTES
from ppgrig.virtual.nrf52.peripheral import Peripheral, Wiring
from ppgrig.virtual.registers import WORD_MASK, RegisterPage
from ppgrig.virtual.timeline import TICKS_PER_S

_ROOT_KEYS = {offset: 0x9E37_79B9 * offset & WORD_MASK for offset in range(0x080, 0x0A0, 4)}
_DATARDY, _TEMP = 0x100, 0x508
_CALIBRATION = (*range(0x520, 0x538, 4), *range(0x540, 0x558, 4), *range(0x560, 0x574, 4))
_ROOM_QUARTER_DEGREES = 100
_CONVERSION_TICKS = round(36e-6 * TICKS_PER_S)


def ficr(table: ChipTable) -> RegisterPage:
    """What is not given reads as erased flash."""
    page = RegisterPage({})
    page.add_constants(dict.fromkeys(range(0, 0x1000, 4), WORD_MASK))
    page.add_constants(
        {
            0x010: FLASH_PAGE_BYTES,
            0x014: table.flash_bytes // FLASH_PAGE_BYTES,
            0x060: 0x7070_6772,  # device ID
            0x064: 0x6967_0001,
            0x0A4: 0x7269_6701,  # device address
            0x0A8: 0xFFFF_7070,
            0x10C: table.ram_bytes // 1024,
            0x110: table.flash_bytes // 1024,
            **_ROOT_KEYS,
            **table.identity,
        }
    )
    return page


def rom_table(table: ChipTable) -> RegisterPage:
    """Nordic's own, in which older start-up code reads the part and its revision."""
    part, revision = table.identity[0x130], table.identity[0x134]
    page = RegisterPage({})
    page.add_constants(dict.fromkeys(range(0, 0x1000, 4), 0))
    page.add_constants({0xFD0: 2, 0xFE0: part, 0xFE4: 0x40, 0xFE8: revision << 4 | 0xC})
    page.add_constants({0xFF0: 0x0D, 0xFF4: 0x10, 0xFF8: 0x05, 0xFFC: 0xB1})
    return page


class Thermometer(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        super().__init__(wiring, base, (_DATARDY,), dict.fromkeys((_TEMP, *_CALIBRATION), 0))
        self.add_tasks({0x000: self._start, 0x004: lambda: self.timeline.cancel(self._finish)})

    def _start(self) -> None:
        self.timeline.set_alarm(self._finish, self.timeline.now() + _CONVERSION_TICKS)

    def _finish(self) -> None:
        self.values[_TEMP] = _ROOM_QUARTER_DEGREES
        self.raise_event(_DATARDY)
