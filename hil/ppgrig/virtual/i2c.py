"""The virtual board's I2C wires: whole transfers between one controller and the attached chips."""

from typing import Protocol


class I2cNack(Exception):
    """No chip acknowledged its address."""

    def __init__(self, address: int) -> None:
        super().__init__(f"no acknowledge from 0x{address:02X}")
        self.address = address


class I2cChip(Protocol):
    """Either method may raise I2cNack."""

    def write(self, data: bytes) -> None: ...

    def read(self, count: int) -> bytes: ...


class I2cBus:
    """Transfers take no time here: each controller charges its own clock for them."""

    def __init__(self) -> None:
        self._chips: dict[int, I2cChip] = {}

    def attach(self, address: int, chip: I2cChip) -> None:
        """Put a chip at a 7-bit address, in place of any that was there."""
        self._chips[address] = chip

    def detach(self, address: int) -> None:
        self._chips.pop(address, None)

    def write(self, address: int, data: bytes) -> None:
        self._chip(address).write(data)

    def read(self, address: int, count: int) -> bytes:
        return self._chip(address).read(count)

    def _chip(self, address: int) -> I2cChip:
        if address not in self._chips:
            raise I2cNack(address)
        return self._chips[address]
