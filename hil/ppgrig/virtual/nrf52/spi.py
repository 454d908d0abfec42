"""The SPI controllers and the SPI target, with nothing attached: what comes in is the level of MISO."""

from collections import deque

from ppgrig.virtual.gaps import Reliance
from ppgrig.virtual.nrf52.dma import RXD_PTR, TXD_PTR, Dma
from ppgrig.virtual.nrf52.peripheral import DISCONNECTED
from ppgrig.virtual.nrf52.serial_block import FREQUENCY, PSEL, Mode, SerialBlock

_STOPPED, _READY, _ENDRX, _END, _ENDTX, _ACQUIRED, _STARTED = 0x104, 0x108, 0x110, 0x118, 0x120, 0x128, 0x14C
_SEMSTAT, _STATUS, _PSEL_MISO, _CONFIG, _DEF, _ORC = 0x400, 0x440, PSEL + 8, 0x554, 0x55C, 0x5C0
_RXDELAY, _CSNDUR, _CSNPOL, _PSELDCX, _DCXCNT = range(0x560, 0x574, 4)
_FAST_BIT_TICKS = {0x0A00_0000: 4, 0x1400_0000: 2}  # 16 and 32 Mbit/s, whose codes are out of line
_FREE, _CPU = 0, 1


class _Controller(Mode):
    def byte_ticks(self) -> int:
        return round(8 * _FAST_BIT_TICKS.get(self.values[FREQUENCY], self.block.bit_ticks))

    def incoming(self) -> int:
        wiring, pin = self.block.wiring, self.values[_PSEL_MISO]
        if pin >> 31:
            return 0
        wiring.gaps.note("a chip on the SPI bus", Reliance.POSSIBLE)
        return 0xFF * wiring.pins.level(pin & 0x3F)


class Spi(_Controller):
    """TXD and RXD each have a second buffer behind them."""

    ENABLED_BY = 1
    EVENTS = (_READY,)
    SETTINGS = {_CONFIG: 0}  # noqa: RUF012

    def __init__(self, block: SerialBlock) -> None:
        super().__init__(block)
        self._received: deque[int] = deque()
        self._last_read = 0
        self.abandon()

    def abandon(self) -> None:
        self._unsent, self._busy = 0, False
        self._received.clear()
        self.timeline.cancel(self._exchanged)

    def write_byte(self, value: int) -> None:
        self._unsent = min(self._unsent + 1, 2)
        self._go_on()

    def read_byte(self) -> int:
        if self._received:
            self._last_read = self._received.popleft()
            if self._received:
                self.block.raise_event(_READY)
        self._go_on()
        return self._last_read

    def _go_on(self) -> None:
        if self._unsent and not self._busy and len(self._received) < 2:
            self._busy = True
            self.timeline.set_alarm(self._exchanged, self.timeline.now() + self.byte_ticks())

    def _exchanged(self) -> None:
        self._unsent, self._busy = self._unsent - 1, False
        self._received.append(self.incoming())
        if len(self._received) == 1:
            self.block.raise_event(_READY)
        self._go_on()


class Spim(_Controller):
    ENABLED_BY = 7
    EVENTS = (_STOPPED, _ENDRX, _END, _ENDTX, _STARTED)
    SETTINGS = dict.fromkeys((_CONFIG, _ORC, _CSNPOL, _DCXCNT), 0) | {
        _RXDELAY: 2,
        _CSNDUR: 2,
        _PSELDCX: DISCONNECTED,
    }

    def __init__(self, block: SerialBlock) -> None:
        super().__init__(block)
        self._receiving, self._sending = Dma(block, RXD_PTR), Dma(block, TXD_PTR)
        self.tasks |= {0x010: self._start, 0x014: self._stop, 0x01C: self._suspend, 0x020: self._resume}
        self.add_shortcut(17, _END, self._start)
        self.abandon()

    def abandon(self) -> None:
        self._running_since: int | None = None
        self._receiving.cancel()
        self._sending.cancel()
        self.timeline.cancel(self._end)

    def _start(self) -> None:
        self._receiving.start()
        self._sending.start()
        self._running_since = None
        self._resume()
        self.block.raise_event(_STARTED)

    def _resume(self) -> None:
        if self._sending.active and self._running_since is None:
            self._running_since = self.timeline.now()
            count = max(self._receiving.left, self._sending.left, 1)
            self.timeline.set_alarm(self._end, self._running_since + count * self.byte_ticks())

    def _suspend(self) -> None:
        if self._running_since is None:
            return
        count = (self.timeline.now() - self._running_since) // self.byte_ticks()
        self._sending.take(min(count, self._sending.left))
        if arrived := min(count, self._receiving.left):
            self._receiving.put(bytes([self.incoming()]) * arrived)
        self._running_since = None
        self.timeline.cancel(self._end)

    def _finish(self) -> None:
        self._suspend()
        for dma, event in ((self._sending, _ENDTX), (self._receiving, _ENDRX)):
            dma.finish()
            self.block.raise_event(event)

    def _end(self) -> None:
        self._finish()
        self.block.raise_event(_END)

    def _stop(self) -> None:
        if self._sending.active:
            self._finish()
        self.block.raise_event(_STOPPED)


class Spis(Mode):
    """No controller ever selects it, so only its semaphore moves."""

    ENABLED_BY = 2
    EVENTS = (_STOPPED, _ENDRX, _ACQUIRED)
    SETTINGS = dict.fromkeys((_STATUS, _CONFIG, _DEF, _ORC), 0) | {_SEMSTAT: _CPU}

    def __init__(self, block: SerialBlock) -> None:
        super().__init__(block)
        self.tasks |= {0x024: self._acquire, 0x028: self._release}
        block.add_write_one_to_clear(_STATUS)

    def _acquire(self) -> None:
        self.values[_SEMSTAT] = _CPU
        self.block.raise_event(_ACQUIRED)

    def _release(self) -> None:
        self.values[_SEMSTAT] = _FREE
        self.block.wiring.gaps.note("a controller on the SPI bus", Reliance.POSSIBLE)
