"""The interface between whatever can be played and the code that plays it."""

from dataclasses import dataclass
from typing import Protocol

from ppgrig.figures import Limit
from ppgrig.scenarios.recording import Recording


@dataclass(frozen=True)
class ReadOptions:
    """What the user settles when a file cannot tell."""

    rate_hz: float | None = None
    ppg_column: str | None = None
    is_for_many: bool = False  # a folder's rate is for those of its files that have no time stamps


class Scenario(Protocol):
    """Cheap to hold and to pickle: the signal is made or read only when it is asked for."""

    @property
    def name(self) -> str: ...

    def recording(self, rate_hz: float, channels: int) -> Recording:
        """The signal. A synthetic one is made at this rate and width; a recorded one keeps its own."""

    def limits(self, image_name: str) -> tuple[Limit, ...]: ...

    def content_hash(self) -> str:
        """Changes when the signal or its reference does, and not when only limits or comments do."""
