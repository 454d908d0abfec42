"""What the firmware has asked of the virtual board that the board does not model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum


class Reliance(IntEnum):
    POSSIBLE = 1  # it looked for something that is absent here, as healthy start-up code also does
    USED = 2
    AWAITED = 3


@dataclass(frozen=True)
class Gap:
    what: str
    pc: int  # where the firmware first met it
    reliance: Reliance

    def __str__(self) -> str:
        return f"{self.what} at PC 0x{self.pc:08X}"


class Gaps:
    """One list, in the order of meeting. It outlasts resets, since a gap may be what caused them."""

    def __init__(self, pc: Callable[[], int]) -> None:
        self._pc = pc
        self._found: dict[str, Gap] = {}

    def note(self, what: str, reliance: Reliance = Reliance.USED) -> None:
        known = self._found.get(what)
        if known is None:
            self._found[what] = Gap(what, self._pc(), reliance)
        elif reliance > known.reliance:
            self._found[what] = replace(known, reliance=reliance)

    def found(self) -> list[Gap]:
        return list(self._found.values())

    def forget(self) -> None:
        self._found.clear()
