"""The I2C controller with EasyDMA. native/twim.c runs it, and comes here for transfers in steps."""

from functools import partial

from ppgrig.virtual.cpu._meter import TwimTransfers
from ppgrig.virtual.i2c import I2cNack
from ppgrig.virtual.nrf52 import i2c_controller as i2c
from ppgrig.virtual.nrf52.dma import RXD_PTR, TXD_PTR, Dma
from ppgrig.virtual.nrf52.i2c_controller import ADDRESS_NACK, BITS_PER_BYTE, I2cController
from ppgrig.virtual.nrf52.serial_block import SerialBlock

_RXSTARTED, _TXSTARTED, _LASTRX, _LASTTX = 0x14C, 0x150, 0x15C, 0x160


class Twim(I2cController):
    ENABLED_BY = 6
    EVENTS = (i2c.STOPPED, i2c.ERROR, i2c.SUSPENDED, _RXSTARTED, _TXSTARTED, _LASTRX, _LASTTX)

    def __init__(self, block: SerialBlock) -> None:
        super().__init__(block)
        self._receiving, self._sending = Dma(block, RXD_PTR), Dma(block, TXD_PTR)
        self._transfers = transfers = TwimTransfers(
            block.events, self._sending, self._receiving, self.bus.chips, I2cNack, self
        )
        self.tasks |= {
            i2c.STARTRX: transfers.start_rx,
            i2c.STARTTX: transfers.start_tx,
            i2c.STOP: transfers.stop,
            i2c.SUSPEND: transfers.suspend,
            i2c.RESUME: transfers.resume,
        }
        for bit, task in enumerate((transfers.start_rx, transfers.suspend, transfers.stop), start=7):
            block.add_shortcut(bit, _LASTTX, task)
        for bit, task in enumerate((transfers.start_tx, transfers.suspend, transfers.stop), start=10):
            block.add_shortcut(bit, _LASTRX, task)

    def abandon(self) -> None:
        self._transfers.abandon()
        super().abandon()

    def write(self, goes_on: int) -> None:
        """`goes_on` if the last write is still open."""
        self.choose_target()
        if goes_on and self.target is not None:
            self._write_in_steps(True)
        else:
            self.send_address(False, self._write_in_steps)

    def read(self, _goes_on: int) -> None:
        self.choose_target()
        self.send_address(True, self._read_in_steps)

    def _write_in_steps(self, acknowledged: bool) -> None:
        target, sending = self.target, self._sending
        if not acknowledged or target is None:
            self._transfers.end_write(ADDRESS_NACK)
        elif not sending.left:
            self._transfers.end_write(0)
        else:
            self.occupy(
                BITS_PER_BYTE * sending.left,
                lambda: target.write(sending.take(sending.left), self.answered(self._transfers.written)),
            )

    def _read_in_steps(self, acknowledged: bool) -> None:
        def offered(data: bytes) -> None:
            self.occupy(BITS_PER_BYTE * len(data), partial(self._transfers.received, data))

        if acknowledged and self.target is not None:
            self.target.read(self._receiving.left, self.answered(offered))
        else:
            self._transfers.end_read(ADDRESS_NACK)
