"""Which of the chip's UARTs is wired to the host's serial port."""

from functools import partial

from ppgrig.virtual.nrf52.peripheral import Wiring
from ppgrig.virtual.nrf52.uart import Uart
from ppgrig.virtual.serial_line import SerialLine

_KIT_TXD_PIN = 6


class HostPort:
    """Boards differ in their pins. So it is the UART on the development kit's, or else the lowest in use."""

    def __init__(self, wiring: Wiring) -> None:
        self._line, self._uarts = wiring.line, wiring.all_of(Uart)
        self.fixed_index: int | None = None
        self.uart = self._uarts[0]
        self.uart.connect(self._line)
        self._in_use: set[int] = set()
        for index, uart in enumerate(self._uarts):
            uart.on_enable = partial(self._enabled, index)

    def reset(self) -> None:
        self._in_use.clear()
        self._connect(self.fixed_index or 0)
        self.uart.plan()

    def _enabled(self, index: int) -> None:
        self._in_use.add(index)
        if self.fixed_index is None:
            self._connect(
                min(self._in_use, key=lambda each: (self._uarts[each].txd_pin != _KIT_TXD_PIN, each))
            )

    def _connect(self, index: int) -> None:
        if self._uarts[index] is not self.uart:
            self.uart.connect(SerialLine())
            self.uart = self._uarts[index]
            self.uart.connect(self._line)
