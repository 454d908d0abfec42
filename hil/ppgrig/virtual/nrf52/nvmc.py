"""The flash controller. Programming only clears bits, and the core stands still while it works."""

from ppgrig.virtual.errors import BusError
from ppgrig.virtual.memory import FLASH_PAGE_BYTES, UICR_BYTES, UICR_START
from ppgrig.virtual.nrf52.peripheral import Wiring
from ppgrig.virtual.registers import RegisterPage
from ppgrig.virtual.timeline import TICKS_PER_S

_READY, _READYNEXT, _CONFIG, _ICACHECNF = 0x400, 0x408, 0x504, 0x540
_ERASEPAGE, _ERASEALL, _ERASEPCR0, _ERASEUICR = 0x508, 0x50C, 0x510, 0x514
_WRITE_ENABLED, _ERASE_ENABLED = 1, 2
_WRITE_TICKS, _ERASE_TICKS = round(41e-6 * TICKS_PER_S), round(0.085 * TICKS_PER_S)


class Nvmc(RegisterPage):
    def __init__(self, wiring: Wiring, base: int) -> None:
        super().__init__({_CONFIG: 0, _ICACHECNF: 0})
        self._memory, self._timeline, self._flash_changed = (
            wiring.memory,
            wiring.timeline,
            wiring.flash_changed,
        )
        self.add_constants({_READY: 1, _READYNEXT: 1})
        self.writers |= {
            _ERASEPAGE: self._erase_page,
            _ERASEPCR0: self._erase_page,
            _ERASEALL: lambda start: self.erase_all() if start & 1 and self._may_erase else None,
            _ERASEUICR: lambda start: (
                self._erase(UICR_START, UICR_BYTES) if start & 1 and self._may_erase else None
            ),
        }
        self.refuse_bits(_ICACHECNF, 1 << 8, "cache profiling")

    @property
    def _may_erase(self) -> bool:
        return self.values[_CONFIG] & 3 == _ERASE_ENABLED

    def program(self, address: int, word: memoryview, value: int) -> None:
        if self.values[_CONFIG] & 3 != _WRITE_ENABLED:
            return
        if len(word) != 4 or address % 4:
            raise BusError(address)
        word[:] = (int.from_bytes(word, "little") & value).to_bytes(4, "little")
        self._flash_changed(address, 4)
        self._timeline.stall(_WRITE_TICKS)

    def erase_all(self) -> None:
        self._erase(0, len(self._memory.flash))
        self._erase(UICR_START, UICR_BYTES)

    def _erase_page(self, address: int) -> None:
        if self._may_erase and address < len(self._memory.flash):
            self._erase(address - address % FLASH_PAGE_BYTES, FLASH_PAGE_BYTES)

    def _erase(self, address: int, size: int) -> None:
        region = self._memory.uicr if address == UICR_START else self._memory.flash[address : address + size]
        region[:] = b"\xff" * size
        self._flash_changed(address, size)
        self._timeline.stall(_ERASE_TICKS)
