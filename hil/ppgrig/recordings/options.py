"""How to read a recording."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """What the user settles when a file cannot tell."""

    rate_hz: float | None = None
    ppg_column: str | None = None
    is_for_many: bool = False  # a folder's rate is for those of its files that have no time stamps
