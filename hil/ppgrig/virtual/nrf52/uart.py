"""A UART and its UARTE, which are one peripheral without and with EasyDMA.

Bytes move in virtual time at the baud rate, but in bulk: an alarm is set only for a byte that
the firmware or the host could notice.
"""

from ppgrig.virtual.nrf52.dma import DMA_REGISTERS, RXD_PTR, TXD_PTR, Dma
from ppgrig.virtual.nrf52.peripheral import DISCONNECTED, ENABLE, SHORTS, Peripheral, Wiring
from ppgrig.virtual.serial_line import SerialLine
from ppgrig.virtual.timeline import TICKS_PER_S, Action

_CTS, _NCTS, _RXDRDY, _ENDRX, _TXDRDY, _ENDTX, _ERROR = 0x100, 0x104, 0x108, 0x110, 0x11C, 0x120, 0x124
_RXTO, _RXSTARTED, _TXSTARTED, _TXSTOPPED = 0x144, 0x14C, 0x150, 0x158
_EVENTS = (_CTS, _NCTS, _RXDRDY, _ENDRX, _TXDRDY, _ENDTX, _ERROR, _RXTO, _RXSTARTED, _TXSTARTED, _TXSTOPPED)
_ERRORSRC, _RXD, _TXD, _BAUDRATE, _CONFIG = 0x480, 0x518, 0x51C, 0x524, 0x56C
_PSEL_RTS, _PSEL_TXD, _PSEL_CTS, _PSEL_RXD = 0x508, 0x50C, 0x510, 0x514
_WITHOUT_DMA, _WITH_DMA = 4, 8
_FIFO_BYTES = {_WITHOUT_DMA: 6, _WITH_DMA: 4}
_OVERRUN, _FRAMING = 1, 4
_FLOW_CONTROL, _PARITY, _TWO_STOP_BITS = 1, 0xE, 0x10
_STOP_TIMEOUT_BYTES = 5


class Uart(Peripheral):
    skips_unawaited_events = True

    def __init__(self, wiring: Wiring, base: int) -> None:
        pins = dict.fromkeys((_PSEL_RTS, _PSEL_TXD, _PSEL_CTS, _PSEL_RXD), DISCONNECTED)
        settings = {_BAUDRATE: 0x0400_0000, _CONFIG: 0} | pins
        super().__init__(
            wiring, base, _EVENTS, {SHORTS: 0, ENABLE: 0, _ERRORSRC: 0} | DMA_REGISTERS | settings
        )
        self.on_enable: Action = lambda: None
        line = SerialLine()
        self._receiver, self._transmitter = _Receiver(self, line), _Transmitter(self, line)
        receiver, transmitter = self._receiver, self._transmitter
        self.add_tasks(
            {
                0x000: receiver.start,
                0x004: receiver.stop,
                0x008: transmitter.start,
                0x00C: transmitter.stop,
                0x01C: self._switch_off,
                0x02C: receiver.flush,
            }
        )
        self.add_shortcut(5, _ENDRX, receiver.start_transfer)
        self.add_shortcut(6, _ENDRX, receiver.begin_stopping)
        self.add_replanned(settings)
        self.add_write_one_to_clear(_ERRORSRC)
        self.readers[_RXD] = receiver.read_byte
        self.writers |= {_TXD: transmitter.write_byte, ENABLE: self._write_enable}
        self.restless.add(_RXD)

    @property
    def baud(self) -> float:
        return max(self.values[_BAUDRATE] & 0xFFFF_F000, 0x1000) * 16e6 / 2**32

    @property
    def frame_bits(self) -> int:
        return 10 + bool(self.values[_CONFIG] & _PARITY) + bool(self.values[_CONFIG] & _TWO_STOP_BITS)

    @property
    def txd_pin(self) -> int:
        return self.values[_PSEL_TXD]

    def connect(self, line: SerialLine) -> None:
        self.catch_up()
        self._receiver.line = self._transmitter.line = line
        self.plan()

    def reset(self) -> None:
        self._switch_off()
        super().reset()

    def receive_from_host(self, data: bytes) -> None:
        self._receiver.queue(data)

    def catch_up(self) -> None:
        self._receiver.catch_up()
        self._transmitter.catch_up()

    def plan(self) -> None:
        self._receiver.plan()
        self._transmitter.plan()

    def event_cleared(self, event: int) -> None:
        if event == _RXDRDY:
            self._receiver.await_next_byte()
        elif event == _TXDRDY:
            self._transmitter.await_next_byte()

    def _write_enable(self, value: int) -> None:
        self.catch_up()
        if value & 0xF != self.values[ENABLE]:
            self._switch_off()
        self.values[ENABLE] = value & 0xF
        if value & 0xF:
            self.on_enable()
            if self.values[_CONFIG] & _FLOW_CONTROL and self.is_connected(_PSEL_CTS):
                self.raise_event(_CTS)  # the host is always ready

    def _switch_off(self) -> None:
        self._receiver.switch_off()
        self._transmitter.switch_off()


class _Receiver:
    def __init__(self, uart: Uart, line: SerialLine) -> None:
        self._uart, self.line, self._timeline, self._values = uart, line, uart.timeline, uart.values
        self._dma = Dma(uart, RXD_PTR)
        self._fifo = bytearray()
        self._listening = self._catching_up = False
        self._last_read = self._byte_ticks = 0

    def switch_off(self) -> None:
        self._listening = False
        self._dma.cancel()
        self._fifo.clear()
        self._timeline.cancel(self._time_out)

    def queue(self, data: bytes) -> None:
        line, now = self.line, self._timeline.now()
        if line.to_board and line.next_byte_began == now:
            # A host writes many packets at one moment, and one plan does for all.
            line.to_board += data
            self._timeline.set_alarm(self._ring, now)
            return
        self.catch_up()
        if not line.to_board:
            line.next_byte_began = now
        line.to_board += data
        self.plan()

    def start(self) -> None:
        self.catch_up()
        self._listening = self._values[ENABLE] in _FIFO_BYTES
        self._timeline.cancel(self._time_out)
        self.start_transfer()
        self.plan()

    def start_transfer(self) -> None:
        if self._values[ENABLE] == _WITH_DMA and not self._dma.active:
            self._dma.start()
            self._uart.raise_event(_RXSTARTED)
            if self._fifo and self._drain_fifo() and not self._dma.left:
                self._end_transfer()

    def stop(self) -> None:
        self.catch_up()
        self.begin_stopping()
        if self._dma.active:
            self._end_transfer()
        self.plan()

    def begin_stopping(self) -> None:
        if self._listening:
            byte_ticks = self.line.byte_ticks_to_board(self._uart.baud, self._uart.frame_bits)
            self._timeline.set_alarm(self._time_out, self._timeline.now() + _STOP_TIMEOUT_BYTES * byte_ticks)

    def flush(self) -> None:
        self.catch_up()
        self._dma.start()
        self._drain_fifo()
        self._end_transfer()
        self.plan()

    def read_byte(self) -> int:
        self.catch_up()
        if self._fifo:
            self._last_read = self._fifo.pop(0)
        if self._fifo:
            self._uart.raise_event(_RXDRDY)
        self.plan()
        return self._last_read

    def await_next_byte(self) -> None:
        self.catch_up(quietly=True)
        self.plan()

    def catch_up(self, *, quietly: bool = False) -> None:
        line = self.line
        if not line.to_board or self._catching_up:
            return
        now, self._catching_up = self._timeline.now(), True
        try:
            while line.to_board and (arrived := (now - line.next_byte_began) // self._byte_ticks) > 0:
                if self._holds_host_back():
                    line.next_byte_began = now
                else:
                    self._accept(arrived, quietly)
        finally:
            self._catching_up = False

    def plan(self) -> None:
        line = self.line
        if not line.to_board or self._holds_host_back():
            self._timeline.cancel(self._ring)
            return
        self._byte_ticks = line.byte_ticks_to_board(self._uart.baud, self._uart.frame_bits)
        count = len(line.to_board)
        if self._hears():
            count = 1 if self._uart.is_awaited(_RXDRDY) else min(count, self._dma.left or 1)
        self._timeline.set_alarm(self._ring, line.next_byte_began + count * self._byte_ticks)

    def _ring(self) -> None:
        self.catch_up()
        self.plan()

    def _hears(self) -> bool:
        return self._listening and self._uart.is_connected(_PSEL_RXD)

    def _has_room(self) -> bool:
        return len(self._fifo) < _FIFO_BYTES.get(self._values[ENABLE], 0)

    def _holds_host_back(self) -> bool:
        uses_rts = self._values[_CONFIG] & _FLOW_CONTROL and self._uart.is_connected(_PSEL_RTS)
        return bool(uses_rts) and not (self._listening and self._has_room())

    def _accept(self, arrived: int, quietly: bool) -> None:
        line, hears = self.line, self._hears()
        data = line.to_board[: min(arrived, self._dma.left or 1) if hears else arrived]
        del line.to_board[: len(data)]
        line.next_byte_began += len(data) * self._byte_ticks
        if not hears:
            return
        if not line.agrees_with(self._uart.baud):
            self._report(_FRAMING)
        elif self._dma.left:
            self._dma.put(data)
            if not quietly:
                self._uart.raise_event(_RXDRDY)
            if not self._dma.left:
                self._end_transfer()
        elif self._has_room():
            self._fifo += data
            if len(self._fifo) == 1 or self._values[ENABLE] == _WITH_DMA:
                self._uart.raise_event(_RXDRDY)
        else:
            self._report(_OVERRUN)

    def _drain_fifo(self) -> int:
        count = min(len(self._fifo), self._dma.left)
        self._dma.put(self._fifo[:count])
        del self._fifo[:count]
        return count

    def _end_transfer(self) -> None:
        self._dma.finish()
        self._uart.raise_event(_ENDRX)

    def _time_out(self) -> None:
        self.catch_up()
        self._listening = False
        self._uart.raise_event(_RXTO)

    def _report(self, error: int) -> None:
        self._values[_ERRORSRC] |= error
        self._uart.raise_event(_ERROR)


class _Transmitter:
    def __init__(self, uart: Uart, line: SerialLine) -> None:
        self._uart, self.line, self._timeline, self._values = uart, line, uart.timeline, uart.values
        self._dma = Dma(uart, TXD_PTR)
        self._started = False
        self._byte: bytes | None = None
        self._byte_began = self._byte_ticks = 0

    def switch_off(self) -> None:
        self._started, self._byte = False, None
        self._dma.cancel()
        self._timeline.cancel(self._ring)

    def start(self) -> None:
        self._started = True
        if self._values[ENABLE] == _WITH_DMA and not self._dma.active:
            self._dma.start()
            self._begin_byte()
            self._uart.raise_event(_TXSTARTED)

    def stop(self) -> None:
        self.catch_up()
        if self._dma.active:
            self._end_transfer()
        self.switch_off()
        if self._values[ENABLE] == _WITH_DMA:
            self._uart.raise_event(_TXSTOPPED)

    def write_byte(self, value: int) -> None:
        """A byte written before TXDRDY takes the place of the one before it."""
        if self._started and self._values[ENABLE] == _WITHOUT_DMA:
            was_idle, self._byte = self._byte is None, bytes([value & 0xFF])
            if was_idle:
                self._begin_byte()

    def await_next_byte(self) -> None:
        self.catch_up(quietly=True)
        self.plan()

    def catch_up(self, *, quietly: bool = False) -> None:
        left = self._dma.left if self._byte is None else 1
        count = left and min(left, (self._timeline.now() - self._byte_began) // self._byte_ticks)
        if count:
            data, self._byte = self._byte or self._dma.take(count), None
            self._byte_began += count * self._byte_ticks
            if self._uart.is_connected(_PSEL_TXD):
                self.line.send_to_host(data, self._uart.baud)
            if not quietly:
                self._uart.raise_event(_TXDRDY)
        if self._dma.active and not self._dma.left:
            self._end_transfer()

    def plan(self) -> None:
        if self._dma.active or self._byte:
            count = 1 if self._uart.is_awaited(_TXDRDY) else max(self._dma.left, 1)
            self._timeline.set_alarm(self._ring, self._byte_began + count * self._byte_ticks)

    def _begin_byte(self) -> None:
        self._byte_began = self._timeline.now()
        self._byte_ticks = round(self._uart.frame_bits * TICKS_PER_S / self._uart.baud)
        self.plan()

    def _ring(self) -> None:
        self.catch_up()
        self.plan()

    def _end_transfer(self) -> None:
        self._dma.finish()
        self._uart.raise_event(_ENDTX)
