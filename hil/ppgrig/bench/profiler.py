"""Where a core's cycles go. On silicon that can only be sampled."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from ppgrig.bench.probe import Probe
from ppgrig.bench.streams import BusyWhileWaiting, Port
from ppgrig.link.stream import Clock

_SAMPLE_INTERVAL_S = 0.0007  # no divisor of a sample period, so as not to lock onto the firmware's rhythm


@dataclass(frozen=True)
class CallTotals:
    cycles: int
    instructions: int
    peak_cycles: int


@dataclass(frozen=True)
class Profile:
    method: Literal["exact", "sampled"]
    cycles_by_address: Mapping[int, float]
    metered_instructions: int | None = None  # between the firmware's own pairs of CYCCNT reads
    timed_calls: CallTotals | None = None


class Profiler(Protocol):
    def start(self, port: Port, timed_addresses: Sequence[int]) -> Port:
        """Call with the core halted at reset. Gives the port to wait on from then."""

    def profile(self, core_hz: int) -> Profile: ...


class SamplingProfiler:
    """Reads DWT PCSR whenever the rig would otherwise wait for the port."""

    def __init__(self, probe: Probe, clock: Clock) -> None:
        self._probe = probe
        self._clock = clock

    def start(self, port: Port, timed_addresses: Sequence[int]) -> Port:
        self._hits: Counter[int] = Counter()
        self._started_s = self._clock.monotonic()
        return BusyWhileWaiting(port, self._clock, self._sample, _SAMPLE_INTERVAL_S)

    def profile(self, core_hz: int) -> Profile:
        cycles_per_hit = (self._clock.monotonic() - self._started_s) * core_hz / max(self._hits.total(), 1)
        return Profile("sampled", {address: hits * cycles_per_hit for address, hits in self._hits.items()})

    def _sample(self) -> None:
        self._hits[self._probe.sample_pc()] += 1
