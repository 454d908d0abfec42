"""The I2C controllers with EasyDMA. Each transfer takes its time on the wire, then reaches the chip whole."""

from functools import partial

from ppgrig.virtual.errors import Unsupported
from ppgrig.virtual.i2c import I2cNack
from ppgrig.virtual.nrf52.dma import DMA_REGISTERS, RXD_PTR, TXD_PTR, Dma
from ppgrig.virtual.nrf52.peripheral import DISCONNECTED, ENABLE, SHORTS, Peripheral, Wiring
from ppgrig.virtual.timeline import TICKS_PER_S, Action

_STOPPED, _ERROR, _SUSPENDED = 0x104, 0x124, 0x148
_RXSTARTED, _TXSTARTED, _LASTRX, _LASTTX = 0x14C, 0x150, 0x15C, 0x160
_ERRORSRC, _PSEL_SCL, _PSEL_SDA, _FREQUENCY, _ADDRESS = 0x4C4, 0x508, 0x50C, 0x524, 0x588
_LISTS = (0x540, 0x550)
_AS_TWIM = 6
_ADDRESS_NACK = 2
_BITS_PER_BYTE = 9


class Twim(Peripheral):
    def __init__(self, wiring: Wiring, base: int) -> None:
        super().__init__(
            wiring,
            base,
            (_STOPPED, _ERROR, _SUSPENDED, _RXSTARTED, _TXSTARTED, _LASTRX, _LASTTX),
            dict.fromkeys((SHORTS, ENABLE, _ERRORSRC, _ADDRESS, *_LISTS), 0)
            | {_PSEL_SCL: DISCONNECTED, _PSEL_SDA: DISCONNECTED, _FREQUENCY: 0x0400_0000}
            | DMA_REGISTERS,
        )
        self._bus = wiring.i2c
        self._receiving, self._sending = Dma(self, RXD_PTR), Dma(self, TXD_PTR)
        start_rx, start_tx, stop, suspend = (
            partial(self._when_free, task)
            for task in (self._start_rx, self._start_tx, self._stop, self._suspend)
        )
        self.add_tasks({0x000: start_rx, 0x008: start_tx, 0x014: stop, 0x01C: suspend, 0x020: self._resume})
        for bit, task in enumerate((start_rx, suspend, stop), start=7):
            self.add_shortcut(bit, _LASTTX, task)
        for bit, task in enumerate((start_tx, suspend, stop), start=10):
            self.add_shortcut(bit, _LASTRX, task)
        self.add_write_one_to_clear(_ERRORSRC)
        self.writers[ENABLE] = self._write_enable
        for offset in _LISTS:
            self.refuse_bits(offset, 7, "EasyDMA lists")
        self._abandon()

    def reset(self) -> None:
        super().reset()
        self._abandon()

    def _abandon(self) -> None:
        self._busy = self._suspended = False
        self._waiting: list[Action] = []
        self._unsent: bytes | None = None  # a write stays open across SUSPEND, and the next one continues it
        for alarm in (self._finish_rx, self._finish_tx, self._finish_stop):
            self.timeline.cancel(alarm)

    def _write_enable(self, value: int) -> None:
        if value & 0xF not in (0, _AS_TWIM):
            raise Unsupported("any mode but TWIM")
        if not value & 0xF:
            self._abandon()
        self.values[ENABLE] = value & 0xF

    def _when_free(self, task: Action) -> None:
        if self.values[ENABLE]:
            self._waiting.append(task)
            self._do_waiting()

    def _do_waiting(self) -> None:
        while self._waiting and not self._busy and not self._suspended:
            self._waiting.pop(0)()

    def _occupy(self, bits: int, then: Action) -> None:
        bits_per_s = max(self.values[_FREQUENCY], 1 << 20) * 16e6 / 2**32
        self._busy = True
        self.timeline.set_alarm(then, self.timeline.now() + round(bits * TICKS_PER_S / bits_per_s))

    def _start_tx(self) -> None:
        self._sending.start()
        self._occupy(1 + _BITS_PER_BYTE * (1 + self._sending.left), self._finish_tx)
        self.raise_event(_TXSTARTED)

    def _start_rx(self) -> None:
        if self._deliver_write():
            self._receiving.start()
            self._occupy(1 + _BITS_PER_BYTE * (1 + self._receiving.left), self._finish_rx)
            self.raise_event(_RXSTARTED)

    def _finish_tx(self) -> None:
        data = self._sending.take(self._sending.left)
        self._sending.finish()
        self._unsent = (self._unsent or b"") + data
        stays_open = self.values[SHORTS] & 1 << 8 or self._suspend in self._waiting
        # With MAXCNT at 0 there is no last byte, so no event and no shortcut.
        if (stays_open or self._deliver_write()) and data:
            self.raise_event(_LASTTX)
        self._release()

    def _finish_rx(self) -> None:
        count = self._receiving.left
        try:
            self._receiving.put(self._bus.read(self._wired_address(), count))
        except I2cNack:
            count = 0
            self._refused()
        self._receiving.finish()
        if count:
            self.raise_event(_LASTRX)
        self._release()

    def _deliver_write(self) -> bool:
        data, self._unsent = self._unsent, None
        try:
            if data is not None:
                self._bus.write(self._wired_address(), data)
        except I2cNack:
            self._sending.finish()
            self._refused()
            return False
        return True

    def _wired_address(self) -> int:
        address = self.values[_ADDRESS] & 0x7F
        if not (self.is_connected(_PSEL_SCL) and self.is_connected(_PSEL_SDA)):
            raise I2cNack(address)
        return address

    def _refused(self) -> None:
        """The bus is held until the firmware asks for STOP."""
        self.values[_ERRORSRC] |= _ADDRESS_NACK
        self.raise_event(_ERROR)

    def _release(self) -> None:
        self._busy = False
        self._do_waiting()

    def _stop(self) -> None:
        self._deliver_write()
        self._occupy(1, self._finish_stop)

    def _finish_stop(self) -> None:
        self.raise_event(_STOPPED)
        self._release()

    def _suspend(self) -> None:
        self._suspended = True
        self.raise_event(_SUSPENDED)

    def _resume(self) -> None:
        self._suspended = False
        self._do_waiting()
