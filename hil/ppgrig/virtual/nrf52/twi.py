"""The legacy I2C controller, to which the firmware hands each byte."""

from functools import partial

from ppgrig.virtual.i2c import I2cNack
from ppgrig.virtual.nrf52 import i2c_controller as i2c
from ppgrig.virtual.nrf52.i2c_controller import ADDRESS_NACK, BITS_PER_BYTE, DATA_NACK, I2cController
from ppgrig.virtual.nrf52.serial_block import SerialBlock

_RXDREADY, _TXDSENT, _BYTE_BOUNDARY = 0x108, 0x11C, 0x138


class Twi(I2cController):
    """Tasks are requests, which are met between bytes. Until there is one, the clock is held low."""

    ENABLED_BY = 5
    EVENTS = (i2c.STOPPED, i2c.ERROR, i2c.SUSPENDED, _RXDREADY, _TXDSENT, _BYTE_BOUNDARY)

    def __init__(self, block: SerialBlock) -> None:
        super().__init__(block)
        self.tasks |= {
            i2c.STARTRX: partial(self._ask_start, True),
            i2c.STARTTX: partial(self._ask_start, False),
            i2c.STOP: self._ask_stop,
            i2c.SUSPEND: self._ask_suspend,
            i2c.RESUME: self._resume,
        }
        block.add_shortcut(0, _BYTE_BOUNDARY, self._ask_suspend)
        block.add_shortcut(1, _BYTE_BOUNDARY, self._ask_stop)
        self._rxd = 0
        self.abandon()

    def abandon(self) -> None:
        super().abandon()
        self._unsent: bytes | None = None  # a plain chip gets a write whole, when it ends
        self._stopping = False  # a second STOP then makes no second event
        self._txd: int | None = None
        self._reading: bool | None = None  # None unless an address has been acknowledged
        self._asked_to_read: bool | None = None  # None unless a start is asked for
        self._stop_asked = self._suspend_asked = self._suspended = False
        self._rxd_is_unread = self._has_read = False

    def write_byte(self, value: int) -> None:
        self._txd = value
        self._go_on()

    def read_byte(self) -> int:
        self._rxd_is_unread = False
        self._go_on()
        return self._rxd

    def _release(self) -> None:
        self.busy = False
        self._go_on()

    def _ask_start(self, reading: bool) -> None:
        self._asked_to_read, self._suspended = reading, False
        self._go_on()

    def _ask_stop(self) -> None:
        self._stop_asked = not self._stopping or self._asked_to_read is not None
        self._go_on()

    def _ask_suspend(self) -> None:
        self._suspend_asked = True
        self._go_on()

    def _resume(self) -> None:
        self._suspend_asked = self._suspended = False
        self._go_on()

    def _go_on(self) -> None:
        if self.busy:
            return
        if self._asked_to_read is not None:
            self._start(self._asked_to_read)
        elif self._stop_asked:
            self._stop_asked = self._suspend_asked = self._suspended = False
            self._reading = self._txd = None
            self._send_stop()
        elif self._suspend_asked:
            self._suspend_asked, self._suspended = False, True
            self.block.raise_event(i2c.SUSPENDED)
        elif self._suspended:
            return
        elif self._reading and not self._rxd_is_unread:
            self._receive()
        elif self._reading is False and self._txd is not None:
            self._send(bytes([self._txd]))

    def _start(self, reading: bool) -> None:
        self._reading = self._asked_to_read = None
        self._rxd_is_unread = self._has_read = False
        if self._deliver_write():
            self.choose_target()
            self.send_address(reading, partial(self._addressed, reading))

    def _addressed(self, reading: bool, acknowledged: bool) -> None:
        if not acknowledged:
            self._refused(ADDRESS_NACK)
        else:
            self._reading = reading
            if not reading and self.target is None:
                self._unsent = b""
        self._release()

    def _send(self, byte: bytes) -> None:
        def crossed() -> None:
            if self.target is None:
                self._unsent = (self._unsent or b"") + byte
                self._sent(True)
            else:
                self.target.write(byte, self.answered(self._sent))

        self._txd = None
        self.occupy(BITS_PER_BYTE, crossed)
        self.block.raise_event(_BYTE_BOUNDARY)

    def _sent(self, acknowledged: bool) -> None:
        self.block.raise_event(_TXDSENT)
        if not acknowledged:
            self._fail(DATA_NACK)
        self._release()

    def _receive(self) -> None:
        def offered(byte: bytes) -> None:
            self.occupy(BITS_PER_BYTE, partial(self._received, byte))

        self.busy = True
        if self.target is not None:
            self.target.read(1, self.answered(offered))
        else:
            try:
                offered((self.bus.read_on if self._has_read else self.bus.read)(self.address, 1))
            except I2cNack:
                self._fail(ADDRESS_NACK)
                self._release()
                return
        self._has_read = True
        self.block.raise_event(_BYTE_BOUNDARY)

    def _received(self, byte: bytes) -> None:
        self._rxd, self._rxd_is_unread = byte[0], True
        self.block.raise_event(_RXDREADY)
        self._release()

    def _fail(self, error: int) -> None:
        self._reading = None
        self._refused(error)

    def _deliver_write(self) -> bool:
        data, self._unsent = self._unsent, None
        try:
            if data is not None:
                self.bus.write(self.address, data)
        except I2cNack:
            self._refused(ADDRESS_NACK)
            return False
        return True

    def _refused(self, error: int) -> None:
        """The bus is held until the firmware asks for STOP."""
        self.values[i2c.ERRORSRC] |= error
        self.block.raise_event(i2c.ERROR)

    def _send_stop(self) -> None:
        self._deliver_write()
        self._stopping = True
        self.occupy(1, self._stopped)

    def _stopped(self) -> None:
        self._stopping = False
        self.leave_target()
        self.block.raise_event(i2c.STOPPED)
        self._release()
