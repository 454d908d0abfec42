"""The virtual board's I2C wires, between one controller and the attached chips."""

from collections.abc import Callable
from typing import Protocol


class I2cNack(Exception):
    """No chip acknowledged its address."""

    def __init__(self, address: int) -> None:
        super().__init__(f"no acknowledge from 0x{address:02X}")
        self.address = address


class I2cChip(Protocol):
    """It takes a transfer whole, and answers at once. Either method may raise I2cNack.

    If it also has `read_on(count)`, a controller that reads byte by byte calls that for all but the first.
    """

    def write(self, data: bytes) -> None: ...

    def read(self, count: int) -> bytes: ...


class I2cTarget(Protocol):
    """It takes a transfer in steps. It stretches the clock by calling `answer` later, in virtual time."""

    def start(self, address: int, reading: bool, answer: Callable[[bool], None]) -> None:
        """A start or a repeated start. The answer is whether the address is acknowledged."""

    def write(self, data: bytes, answer: Callable[[bool], None]) -> None:
        """Bytes that have just crossed the wire. The answer is whether all were acknowledged."""

    def read(self, count: int, answer: Callable[[bytes], None]) -> None:
        """The bytes that are to cross next."""

    def stop(self) -> None: ...


class _Chips(dict[int, I2cChip]):
    def __missing__(self, address: int) -> I2cChip:
        raise I2cNack(address)


class I2cBus:
    """Transfers take no time here: each controller charges its own clock for them."""

    def __init__(self) -> None:
        self.chips = _Chips()
        self.targets: dict[int, I2cTarget] = {}

    def attach(self, address: int, chip: I2cChip) -> None:
        """Put a chip at a 7-bit address, in place of any that was there."""
        self.detach(address)
        self.chips[address] = chip

    def attach_target(self, address: int, target: I2cTarget) -> None:
        self.detach(address)
        self.targets[address] = target

    def detach(self, address: int) -> None:
        self.chips.pop(address, None)
        self.targets.pop(address, None)

    def has_chip(self, address: int) -> bool:
        return address in self.chips

    def write(self, address: int, data: bytes) -> None:
        self.chips[address].write(data)

    def read(self, address: int, count: int) -> bytes:
        return self.chips[address].read(count)

    def read_on(self, address: int, count: int) -> bytes:
        chip = self.chips[address]
        read: Callable[[int], bytes] = getattr(chip, "read_on", chip.read)
        return read(count)
