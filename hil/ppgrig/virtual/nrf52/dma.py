"""One direction of a peripheral's EasyDMA."""

from ppgrig.virtual.nrf52.peripheral import Peripheral
from ppgrig.virtual.registers import WORD_MASK

RXD_PTR, TXD_PTR = 0x534, 0x544
DMA_REGISTERS = dict.fromkeys((0x534, 0x538, 0x53C, 0x544, 0x548, 0x54C), 0)
DMA_LISTS = (0x540, 0x550)
_ARRAY_LIST = 1


class Dma:
    """PTR and MAXCNT are latched at the start, so the firmware may queue the next buffer at once."""

    def __init__(self, peripheral: Peripheral, pointer_offset: int, unit_bytes: int = 1) -> None:
        self._values, self._memory, self._offset = peripheral.values, peripheral.wiring.memory, pointer_offset
        self._unit_bytes = unit_bytes
        self._count_mask = (1 << (peripheral.wiring.dma_count_bits if unit_bytes == 1 else 15)) - 1
        self._buffer: memoryview | None = None
        self._first_byte = b""
        self.active = False
        self.left = self._moved = 0

    def start(self) -> None:
        values, offset = self._values, self._offset
        self.left, self._moved = (values[offset + 4] & self._count_mask) * self._unit_bytes, 0
        self._buffer = self._memory.data_ram(values[offset], self.left)
        # It is fetched at once, so drivers send a single byte from a variable that is then gone.
        self._first_byte = b"" if self._buffer is None else bytes(self._buffer[:1])
        if values.get(offset + 12) == _ARRAY_LIST:
            values[offset] = values[offset] + self.left & WORD_MASK
        self.active = True

    def finish(self) -> None:
        self._values[self._offset + 8] = self._moved // self._unit_bytes
        self.cancel()

    def cancel(self) -> None:
        self.active = False
        self.left = self._moved = 0

    def take(self, count: int) -> bytes:
        """Outside RAM the chip sends rubbish and gives no error. So does this."""
        start = self._advance(count)
        if self._buffer is None or not count:
            return bytes(count)
        return (
            bytes(self._buffer[start : start + count]) if start else self._first_byte + self._buffer[1:count]
        )

    def put(self, data: bytes | bytearray) -> None:
        start = self._advance(len(data))
        if self._buffer is not None:
            self._buffer[start : start + len(data)] = data

    def _advance(self, count: int) -> int:
        self.left -= count
        self._moved += count
        return self._moved - count
