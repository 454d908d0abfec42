"""The I2C controller with EasyDMA. A transfer to a plain chip takes its time, then reaches the chip whole."""

from functools import partial

from ppgrig.virtual.i2c import I2cNack
from ppgrig.virtual.nrf52 import i2c_controller as i2c
from ppgrig.virtual.nrf52.dma import RXD_PTR, TXD_PTR, Dma
from ppgrig.virtual.nrf52.i2c_controller import ADDRESS_NACK, BITS_PER_BYTE, DATA_NACK, I2cController
from ppgrig.virtual.nrf52.peripheral import SHORTS
from ppgrig.virtual.nrf52.serial_block import SerialBlock
from ppgrig.virtual.timeline import Action

_RXSTARTED, _TXSTARTED, _LASTRX, _LASTTX = 0x14C, 0x150, 0x15C, 0x160
_LASTTX_SUSPEND = 1 << 8


class Twim(I2cController):
    ENABLED_BY = 6
    EVENTS = (i2c.STOPPED, i2c.ERROR, i2c.SUSPENDED, _RXSTARTED, _TXSTARTED, _LASTRX, _LASTTX)

    def __init__(self, block: SerialBlock) -> None:
        super().__init__(block)
        self._receiving, self._sending = Dma(block, RXD_PTR), Dma(block, TXD_PTR)
        start_rx, start_tx, suspend = (
            partial(self._when_free, task) for task in (self._start_rx, self._start_tx, self._suspend)
        )
        stop: Action = self._ask_stop
        self.tasks |= {
            i2c.STARTRX: start_rx,
            i2c.STARTTX: start_tx,
            i2c.STOP: stop,
            i2c.SUSPEND: suspend,
            i2c.RESUME: self._resume,
        }
        after_tx: tuple[Action, ...] = (start_rx, suspend, stop)
        after_rx: tuple[Action, ...] = (start_tx, suspend, stop)
        for bit, task in enumerate(after_tx, start=7):
            block.add_shortcut(bit, _LASTTX, task)
        for bit, task in enumerate(after_rx, start=10):
            block.add_shortcut(bit, _LASTRX, task)
        self.abandon()

    def abandon(self) -> None:
        super().abandon()
        self._suspended = False
        self._write_is_open = False  # it stays open across SUSPEND, and the next one continues it
        self._waiting: list[Action] = []

    def release(self) -> None:
        self.busy = False
        if self._waiting:
            self._do_waiting()

    def _when_free(self, task: Action) -> None:
        self._waiting.append(task)
        if not self.busy:
            self._do_waiting()

    def _ask_stop(self) -> None:
        is_stopping = self._waiting[-1] == self._stop if self._waiting else self.stopping
        if not is_stopping:
            self._when_free(self._stop)

    def _do_waiting(self) -> None:
        while self._waiting and not self.busy and not self._suspended:
            self._waiting.pop(0)()

    def _start_tx(self) -> None:
        if (self.values[i2c.ADDRESS] & 0x7F) != self.address:
            self._write_is_open = False
            self.deliver_write()
        self.choose_target()
        self._sending.start()
        if self.bus.has_chip(self.address):
            self.occupy(1 + BITS_PER_BYTE * (1 + self._sending.left), self._write_whole)
        elif self._write_is_open and self.target is not None:
            self._write_in_steps(True)
        else:
            self.send_address(False, self._write_in_steps)
        self.block.raise_event(_TXSTARTED)

    def _write_whole(self) -> None:
        data = self._sending.take(self._sending.left)
        self.unsent = (self.unsent or b"") + data
        self._sending.finish()
        self._write_is_open = self._suspends_next()
        if not (self._write_is_open or self.deliver_write()):
            self._sending.finish()
        elif data:  # with MAXCNT at 0 there is no last byte, so no event and no shortcut
            self.block.raise_event(_LASTTX)
        self.release()

    def _write_in_steps(self, acknowledged: bool) -> None:
        target, sending = self.target, self._sending
        if not acknowledged or target is None:
            self._end(sending, error=ADDRESS_NACK)
        elif not sending.left:
            self._end(sending)
        else:
            self.occupy(
                BITS_PER_BYTE * sending.left,
                lambda: target.write(sending.take(sending.left), self.answered(self._written)),
            )

    def _written(self, acknowledged: bool) -> None:
        self._write_is_open = acknowledged and self._suspends_next()
        self._end(self._sending, _LASTTX, 0 if acknowledged else DATA_NACK)

    def _suspends_next(self) -> bool:
        return bool(self.values[SHORTS] & _LASTTX_SUSPEND) or self._suspend in self._waiting

    def _start_rx(self) -> None:
        self._write_is_open = False
        if not self.deliver_write():
            self._sending.finish()
            return
        self.choose_target()
        self._receiving.start()
        if self.bus.has_chip(self.address):
            self.occupy(1 + BITS_PER_BYTE * (1 + self._receiving.left), self._read_whole)
        else:
            self.send_address(True, self._read_in_steps)
        self.block.raise_event(_RXSTARTED)

    def _read_whole(self) -> None:
        try:
            data = self.bus.read(self.address, self._receiving.left)
        except I2cNack:
            self._end(self._receiving, error=ADDRESS_NACK)
        else:
            self._received(data)

    def _read_in_steps(self, acknowledged: bool) -> None:
        def offered(data: bytes) -> None:
            self.occupy(BITS_PER_BYTE * len(data), partial(self._received, data))

        if acknowledged and self.target is not None:
            self.target.read(self._receiving.left, self.answered(offered))
        else:
            self._end(self._receiving, error=ADDRESS_NACK)

    def _received(self, data: bytes) -> None:
        self._receiving.put(data)
        self._end(self._receiving, _LASTRX if data else 0)

    def _end(self, dma: Dma, event: int = 0, error: int = 0) -> None:
        dma.finish()
        if error:
            self.refused(error)
        elif event:
            self.block.raise_event(event)
        self.release()

    def _stop(self) -> None:
        self._write_is_open = False
        self.send_stop()

    def _suspend(self) -> None:
        self._suspended = True
        self.block.raise_event(i2c.SUSPENDED)

    def _resume(self) -> None:
        self._suspended = False
        self._do_waiting()
