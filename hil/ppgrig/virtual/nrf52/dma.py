"""One direction of a peripheral's EasyDMA."""

from ppgrig.virtual.nrf52.peripheral import Peripheral

RXD_PTR, TXD_PTR = 0x534, 0x544
DMA_REGISTERS = dict.fromkeys((0x534, 0x538, 0x53C, 0x544, 0x548, 0x54C), 0)


class Dma:
    """PTR and MAXCNT are latched at the start, so the firmware may queue the next buffer at once."""

    def __init__(self, peripheral: Peripheral, pointer_offset: int) -> None:
        self._values, self._memory, self._offset = peripheral.values, peripheral.wiring.memory, pointer_offset
        self._buffer: memoryview | None = None
        self.active = False
        self.left = self._moved = 0

    def start(self) -> None:
        self.left, self._moved = self._values[self._offset + 4] & 0xFFFF, 0
        self._buffer = self._memory.data_ram(self._values[self._offset], self.left)
        self.active = True

    def finish(self) -> None:
        self._values[self._offset + 8] = self._moved
        self.cancel()

    def cancel(self) -> None:
        self.active = False
        self.left = self._moved = 0

    def take(self, count: int) -> bytes:
        """Outside RAM the chip sends rubbish and gives no error. So does this."""
        start = self._advance(count)
        return bytes(count if self._buffer is None else self._buffer[start : start + count])

    def put(self, data: bytes | bytearray) -> None:
        start = self._advance(len(data))
        if self._buffer is not None:
            self._buffer[start : start + len(data)] = data

    def _advance(self, count: int) -> int:
        self.left -= count
        self._moved += count
        return self._moved - count
