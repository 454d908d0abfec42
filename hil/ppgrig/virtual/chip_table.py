"""A chip as a table: its memory, its identity and its peripherals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ppgrig.virtual.nrf52.peripheral import Wiring
from ppgrig.virtual.registers import RegisterPage

MakePage = Callable[[Wiring, int], RegisterPage]  # given the base address


@dataclass(frozen=True, eq=False)
class ChipTable:
    name: str
    svd_file: str  # among pyOCD's
    flash_bytes: int
    ram_bytes: int
    dma_count_bits: int  # of MAXCNT in the serial peripherals
    identity: Mapping[int, int]  # the factory's information registers, by offset
    peripherals: Mapping[int, MakePage]  # by base address, each after those that it looks up

    @property
    def target(self) -> str:
        """pyOCD's name for it."""
        return self.name.lower()
