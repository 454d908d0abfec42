"""The flash controller. Programming only clears bits, and the core stands still while it works."""

from collections import Counter
from functools import partial

from ppgrig.virtual.errors import BusError
from ppgrig.virtual.gaps import Reliance
from ppgrig.virtual.memory import FLASH_PAGE_BYTES, UICR_BYTES, UICR_START
from ppgrig.virtual.nrf52.peripheral import Wiring
from ppgrig.virtual.registers import RegisterPage
from ppgrig.virtual.timeline import TICKS_PER_S

_READY, _READYNEXT, _CONFIG, _ICACHECNF = 0x400, 0x408, 0x504, 0x540
_ERASEPAGE, _ERASEALL, _ERASEPCR0, _ERASEUICR = 0x508, 0x50C, 0x510, 0x514
_ERASEPAGEPARTIAL, _PARTIAL_MS = 0x518, 0x51C
_ACL, _NO_WRITE, _NO_READ = range(0x800, 0x880, 16), 2, 4  # each an address, a size and permissions
_WRITE_ENABLED, _ERASE_ENABLED = 1, 2
_WRITE_TICKS, _ERASE_TICKS = round(41e-6 * TICKS_PER_S), round(0.085 * TICKS_PER_S)


class Nvmc(RegisterPage):
    def __init__(self, wiring: Wiring, base: int) -> None:
        protection = [region + offset for region in _ACL for offset in (0, 4, 8)]
        super().__init__(dict.fromkeys((_CONFIG, _ICACHECNF, *protection), 0) | {_PARTIAL_MS: 10})
        self._gaps = wiring.gaps
        self._erased_ticks: Counter[int] = Counter()  # by page, of those that are being erased in parts
        self.writers |= {offset: partial(self._protect, offset) for offset in protection}
        self._memory, self._timeline, self._flash_changed = (
            wiring.memory,
            wiring.timeline,
            wiring.flash_changed,
        )
        self.add_constants({_READY: 1, _READYNEXT: 1})
        self.writers |= {
            _ERASEPAGE: self._erase_page,
            _ERASEPAGEPARTIAL: self._erase_in_part,
            _ERASEPCR0: self._erase_page,
            _ERASEALL: lambda start: self.erase_all() if start & 1 and self._may_erase else None,
            _ERASEUICR: lambda start: (
                self._erase(UICR_START, UICR_BYTES) if start & 1 and self._may_erase else None
            ),
        }

    @property
    def _may_erase(self) -> bool:
        return self.values[_CONFIG] & 3 == _ERASE_ENABLED

    def program(self, address: int, word: memoryview, value: int) -> None:
        if self.values[_CONFIG] & 3 != _WRITE_ENABLED:
            return
        if len(word) != 4 or address % 4 or self._is_protected(address):
            raise BusError(address)
        word[:] = (int.from_bytes(word, "little") & value).to_bytes(4, "little")
        self._flash_changed(address, 4)
        self._timeline.stall(_WRITE_TICKS)

    def erase_all(self) -> None:
        self._erase(0, len(self._memory.flash))
        self._erase(UICR_START, UICR_BYTES)

    def _erase_page(self, address: int) -> None:
        if self._may_erase_page(address):
            self._erase(address - address % FLASH_PAGE_BYTES, FLASH_PAGE_BYTES)

    def _erase_in_part(self, address: int) -> None:
        if self._may_erase_page(address):
            page, ticks = address - address % FLASH_PAGE_BYTES, self.values[_PARTIAL_MS] * TICKS_PER_S // 1000
            self._erased_ticks[page] += ticks
            if self._erased_ticks[page] < _ERASE_TICKS:
                self._timeline.stall(ticks)
            else:
                del self._erased_ticks[page]
                self._erase(page, FLASH_PAGE_BYTES, ticks)

    def _may_erase_page(self, address: int) -> bool:
        return self._may_erase and address < len(self._memory.flash) and not self._is_protected(address)

    def _protect(self, offset: int, value: int) -> None:
        """Each register takes one value between resets."""
        self.values[offset] = self.values[offset] or value
        if offset % 16 == 8 and value & _NO_READ:
            self._gaps.note("flash that the ACL hides from reads", Reliance.POSSIBLE)

    def _is_protected(self, address: int) -> bool:
        values = self.values
        return any(values[at + 8] & _NO_WRITE and 0 <= address - values[at] < values[at + 4] for at in _ACL)

    def _erase(self, address: int, size: int, ticks: int = _ERASE_TICKS) -> None:
        region = self._memory.uicr if address == UICR_START else self._memory.flash[address : address + size]
        region[:] = b"\xff" * size
        self._flash_changed(address, size)
        self._timeline.stall(ticks)
