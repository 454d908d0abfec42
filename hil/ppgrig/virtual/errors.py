"""The two ways in which an access can fail on the virtual board."""

from ppgrig.errors import BenchFault


class BusError(Exception):
    """The real chip has nothing at this address either, so the firmware takes a BusFault."""

    def __init__(self, address: int) -> None:
        super().__init__(f"nothing is at 0x{address:08X}")
        self.address = address


class Unsupported(Exception):
    """A peripheral met a register or setting that it lacks. The chip's spare registers take the access."""


class NotModelled(BenchFault):
    """The real chip has this and the virtual board does not, so nothing is known about the firmware."""
