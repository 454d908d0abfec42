"""The interface between whatever can be played and the code that plays it."""

from typing import Protocol

from ppgrig.figures import Limit
from ppgrig.recordings.recording import Recording


class Scenario(Protocol):
    """Cheap to hold and to pickle: the signal is made or read only when it is asked for."""

    @property
    def name(self) -> str: ...

    def recording(self, rate_hz: float, channels: int) -> Recording:
        """The signal. A synthetic one is made at this rate and width; a recorded one keeps its own."""

    def limits(self, image_name: str) -> tuple[Limit, ...]: ...

    def content_hash(self) -> str:
        """Changes when the signal or its reference does, and not when only limits or comments do."""
