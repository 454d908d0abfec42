"""The QSPI controller with no flash chip on its pins: every transfer ends, and all that it reads is zero.

Firmware for Nordic's kit often starts it only to put the kit's flash to sleep.
"""

from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.gaps import Reliance
from ppgrig.virtual.nrf52.peripheral import DISCONNECTED, ENABLE, Peripheral, Wiring
from ppgrig.virtual.timeline import TICKS_PER_S

_READY, _READ_DST, _READ_CNT, _PSEL_SCK = 0x100, 0x508, 0x50C, 0x524
_IFCONFIG1, _STATUS, _CINSTRCONF, _CINSTRDAT = 0x600, 0x604, 0x634, (0x638, 0x63C)
_SLEEP_ASKED, _IS_ASLEEP, _IS_READY = 1 << 24, 1 << 2, 1 << 3
_TRANSFER_TICKS = TICKS_PER_S // 100_000


class Qspi(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        settings = dict.fromkeys((ENABLE, _READ_DST, _READ_CNT, *_CINSTRDAT), 0)
        settings |= {_PSEL_SCK: DISCONNECTED, _IFCONFIG1: 0x4_0480, _CINSTRCONF: 0x2000}
        super().__init__(wiring, base, (_READY,), settings)
        self.add_tasks({0x000: self._begin, 0x004: self._read, 0x008: self._store, 0x00C: self._store})
        self.writers[_CINSTRCONF] = self._send_instruction
        self.readers |= dict.fromkeys(_CINSTRDAT, self._miss_chip) | {_STATUS: self._read_status}

    def _begin(self) -> None:
        if not (self.values[ENABLE] & 1 and self.is_connected(_PSEL_SCK)):
            raise Unsupported("QSPI that is started while disabled or without pins")
        self._miss_chip(Reliance.POSSIBLE)
        self.timeline.set_alarm(self._finish, self.timeline.now() + _TRANSFER_TICKS)

    def _finish(self) -> None:
        self.raise_event(_READY)

    def _send_instruction(self, value: int) -> None:
        self.values[_CINSTRCONF] = value
        self._begin()

    def _store(self) -> None:
        self._begin()
        self._miss_chip()

    def _read(self) -> None:
        self._store()
        buffer = self.wiring.memory.data_ram(self.values[_READ_DST], self.values[_READ_CNT] & 0x3_FFFF)
        if buffer is not None:
            buffer[:] = bytes(len(buffer))

    def _read_status(self) -> int:
        return _IS_READY | _IS_ASLEEP * bool(self.values[_IFCONFIG1] & _SLEEP_ASKED)

    def _miss_chip(self, reliance: Reliance = Reliance.USED) -> int:
        self.wiring.gaps.note("a flash chip on QSPI", reliance)
        return 0
