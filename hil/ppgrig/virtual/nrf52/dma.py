"""One direction of a peripheral's EasyDMA."""

from typing import Self

from ppgrig.virtual.cpu._meter import DmaChannel
from ppgrig.virtual.nrf52.peripheral import Peripheral

RXD_PTR, TXD_PTR = 0x534, 0x544
DMA_REGISTERS = dict.fromkeys((0x534, 0x538, 0x53C, 0x544, 0x548, 0x54C), 0)
DMA_LISTS = (0x540, 0x550)


class Dma(DmaChannel):
    """PTR and MAXCNT are latched at the start, so the firmware may queue the next buffer at once."""

    __slots__ = ()

    def __new__(cls, peripheral: Peripheral, pointer_offset: int, unit_bytes: int = 1) -> Self:
        wiring = peripheral.wiring
        count_mask = (1 << (wiring.dma_count_bits if unit_bytes == 1 else 15)) - 1
        return super().__new__(cls, wiring.meter, peripheral.values, pointer_offset, unit_bytes, count_mask)
