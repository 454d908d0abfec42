"""What the rig needs of a current meter."""

from typing import Protocol

from ppgrig.errors import BenchFault
from ppgrig.power.summary import CurrentSummary

# What two clocks, and starting and stopping a stream, can explain.
_CLOCK_ERROR = 0.02
_SLACK_S = 0.25


class Meter(Protocol):
    """Every method raises BenchFault if the meter fails or its data cannot be trusted."""

    def power_cycle(self) -> bool:
        """Switches the board off and on. False if this meter has no switch."""

    def start(self, summary: CurrentSummary) -> None:
        """Begins to add to `summary`, which is only safe to read after `stop`."""

    def poll(self) -> None:
        """Called every few tens of milliseconds while measuring."""

    def stop(self) -> list[str]:
        """Ends the measurement, and gives warnings about it."""


def require_whole_stream(meter: str, received_s: float, elapsed_s: float) -> None:
    if not received_s or received_s < (1 - _CLOCK_ERROR) * elapsed_s - _SLACK_S:
        raise BenchFault(
            f"The {meter} sent {received_s:.2f} s of samples in {elapsed_s:.2f} s, so the result is void. "
            "Check its cable."
        )
