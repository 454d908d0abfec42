"""The I2C target with EasyDMA. It holds the clock low from an address until it has a buffer for it."""

from collections.abc import Callable
from functools import partial

from ppgrig.virtual.nrf52.dma import RXD_PTR, TXD_PTR, Dma
from ppgrig.virtual.nrf52.serial_block import PSEL, Mode, SerialBlock

_STOP, _SUSPEND, _RESUME, _PREPARERX, _PREPARETX = 0x014, 0x01C, 0x020, 0x030, 0x034
_STOPPED, _ERROR, _RXSTARTED, _TXSTARTED, _WRITE, _READ = 0x104, 0x124, 0x14C, 0x150, 0x164, 0x168
_ERRORSRC, _MATCH, _ADDRESS0, _ADDRESS1, _CONFIG, _ORC = 0x4D0, 0x4D4, 0x588, 0x58C, 0x594, 0x5C0
_OVERFLOW, _DATA_NACK, _OVERREAD = 1, 4, 8
_WRITE_SUSPEND, _READ_SUSPEND = 13, 14


class Twis(Mode):
    """An I2cTarget, for whatever joins this chip to a controller."""

    ENABLED_BY = 9
    EVENTS = (_STOPPED, _ERROR, _RXSTARTED, _TXSTARTED, _WRITE, _READ)
    SETTINGS = dict.fromkeys((_ERRORSRC, _MATCH, _ADDRESS0, _ADDRESS1, _ORC), 0) | {_CONFIG: 1}

    def __init__(self, block: SerialBlock) -> None:
        super().__init__(block)
        self._receiving, self._sending = Dma(block, RXD_PTR), Dma(block, TXD_PTR)
        self.tasks |= {
            _STOP: self.stop,
            _SUSPEND: partial(self._suspend, True),
            _RESUME: partial(self._suspend, False),
            _PREPARERX: partial(self._prepare, self._receiving),
            _PREPARETX: partial(self._prepare, self._sending),
        }
        self.add_shortcut(_WRITE_SUSPEND, _WRITE, partial(self._suspend, True))
        self.add_shortcut(_READ_SUSPEND, _READ, partial(self._suspend, True))
        block.add_write_one_to_clear(_ERRORSRC)
        self._acknowledge: Callable[[bool], None] | None = None  # while the clock is held
        self.abandon()

    @property
    def pins(self) -> tuple[int, int] | None:
        """SDA and SCL, while it is enabled."""
        return (self.values[PSEL + 4], self.values[PSEL]) if self.block.mode is self else None

    def abandon(self) -> None:
        self._prepared: set[Dma] = set()
        self._addressed: Dma | None = None
        self._suspended = False
        self._receiving.cancel()
        self._sending.cancel()
        self._let_go(False)

    def start(self, address: int, reading: bool, answer: Callable[[bool], None]) -> None:
        self._end_transfer()
        values = self.values
        matches = [
            n for n in (0, 1) if values[_CONFIG] >> n & 1 and values[_ADDRESS0 + 4 * n] & 0x7F == address
        ]
        if not matches:
            answer(False)
            return
        values[_MATCH] = matches[0]
        self._addressed, self._acknowledge = self._sending if reading else self._receiving, answer
        self.block.raise_event(_READ if reading else _WRITE)
        self._go_on()

    def write(self, data: bytes, answer: Callable[[bool], None]) -> None:
        room = self._receiving.left
        self._receiving.put(data[:room])
        if len(data) > room and self._receiving.active:
            self._fail(_OVERFLOW | _DATA_NACK)
        answer(len(data) <= room)

    def read(self, count: int, answer: Callable[[bytes], None]) -> None:
        data = self._sending.take(min(count, self._sending.left))
        if len(data) < count and self._sending.active:
            self._fail(_OVERREAD)
        answer(data.ljust(count, bytes([self.values[_ORC] & 0xFF if self._sending.active else 0xFF])))

    def stop(self) -> None:
        if self._addressed is not None:
            self._end_transfer()
            self.abandon()
            self.block.raise_event(_STOPPED)

    def _prepare(self, buffer: Dma) -> None:
        self._prepared.add(buffer)
        self._go_on()

    def _suspend(self, suspended: bool) -> None:
        self._suspended = suspended
        self._go_on()

    def _go_on(self) -> None:
        buffer = self._addressed
        if self._acknowledge is not None and buffer in self._prepared and not self._suspended:
            assert buffer is not None
            self._prepared.remove(buffer)
            buffer.start()
            self.block.raise_event(_TXSTARTED if buffer is self._sending else _RXSTARTED)
            self._let_go(True)

    def _let_go(self, acknowledged: bool) -> None:
        answer, self._acknowledge = self._acknowledge, None
        if answer is not None:
            answer(acknowledged)

    def _end_transfer(self) -> None:
        if self._addressed is not None and self._addressed.active:
            self._addressed.finish()

    def _fail(self, errors: int) -> None:
        self.values[_ERRORSRC] |= errors
        self.block.raise_event(_ERROR)
