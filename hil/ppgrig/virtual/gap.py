"""One thing that the virtual board does not model, and how far the firmware relied on it."""

import json
from dataclasses import dataclass
from enum import IntEnum

# Where a debugger alone reads the list, as a length and then JSON. A write there empties it.
WINDOW = range(0xE010_0000, 0xE011_0000)


class Reliance(IntEnum):
    PROBED = 1  # it looked for something absent, as every start-up of some SDKs does
    POSSIBLE = 2  # it used something with nothing attached, or read a register that no manual describes
    USED = 3
    AWAITED = 4


@dataclass(frozen=True)
class Gap:
    what: str
    pc: int  # where the firmware first met it
    reliance: Reliance

    def __str__(self) -> str:
        return f"{self.what} at PC 0x{self.pc:08X}"


def parse_window(text: bytes) -> list[Gap]:
    return [Gap(what, pc, Reliance(reliance)) for what, pc, reliance in json.loads(text)]
