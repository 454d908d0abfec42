"""The factory's information registers, and the thermometer that start-up code calibrates from them."""

from ppgrig.virtual.nrf52.peripheral import Peripheral, Wiring
from ppgrig.virtual.registers import WORD_MASK, RegisterPage
from ppgrig.virtual.timeline import TICKS_PER_S

_DATARDY, _TEMP = 0x100, 0x508
_CALIBRATION = (*range(0x520, 0x538, 4), *range(0x540, 0x558, 4), *range(0x560, 0x574, 4))
_ROOM_QUARTER_DEGREES = 100
_CONVERSION_TICKS = round(36e-6 * TICKS_PER_S)


def ficr() -> RegisterPage:
    """An nRF52840-QIAA of build code D0, which needs no unlocking. The rest reads as erased flash."""
    page = RegisterPage({})
    page.add_constants(dict.fromkeys(range(0, 0x1000, 4), WORD_MASK))
    page.add_constants(
        {
            0x010: 4096,  # page size
            0x014: 256,  # page count
            0x060: 0x7070_6772,  # device ID
            0x064: 0x6967_0001,
            0x0A4: 0x7269_6701,  # device address
            0x0A8: 0xFFFF_7070,
            0x100: 0x5_2840,
            0x104: int.from_bytes(b"AAD0"),
            0x108: 0x2004,  # package
            0x10C: 256,  # KiB of RAM
            0x110: 1024,  # KiB of flash
            0x130: 8,  # the two words by which Nordic's start-up code picks its errata
            0x134: 3,
        }
    )
    return page


class Thermometer(Peripheral):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring, 0x4000_C000, (_DATARDY,), dict.fromkeys((_TEMP, *_CALIBRATION), 0))
        self.add_tasks({0x000: self._start, 0x004: lambda: self.timeline.cancel(self._finish)})

    def _start(self) -> None:
        self.timeline.set_alarm(self._finish, self.timeline.now() + _CONVERSION_TICKS)

    def _finish(self) -> None:
        self.values[_TEMP] = _ROOM_QUARTER_DEGREES
        self.raise_event(_DATARDY)
