"""Where a core's cycles go. On silicon that can only be sampled."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, Protocol

from ppgrig.bench.probe import Probe
from ppgrig.bench.streams import BusyWhileWaiting, Port
from ppgrig.link.stream import Clock

_SAMPLE_INTERVAL_S = 0.0007  # no divisor of a sample period, so as not to lock onto the firmware's rhythm
_NO_SAMPLE = 0xFFFF_FFFF
_NO_SAMPLER = 0  # what PCSR reads on a core that was made without it


@dataclass(frozen=True)
class Watch:
    """What a profiler is to know of the image."""

    sleeps_at: Callable[[int], bool]  # whether a core at this address is waiting in WFI or WFE
    functions: Sequence[int] = ()  # the address of each, which tells a tail call from a jump
    timed: Sequence[int] = ()
    metering: Sequence[range] = ()  # the code whose pairs of CYCCNT reads enclose the algorithm
    current_thread: int | None = None  # the address of a kernel's pointer to it


@dataclass(frozen=True)
class CallTotals:
    cycles: int
    instructions: int
    peak_cycles: int = 0


@dataclass(frozen=True)
class Stack:
    span: range  # from the lowest stack pointer to the highest
    path: Sequence[tuple[int, int]] = ()  # each open function's address and bytes there, outermost first


@dataclass(frozen=True)
class Thread:
    id: int  # the kernel's pointer to it, or else its first stack pointer; 0 for the code before any thread
    cycles: float
    stack: Stack | None = None


@dataclass(frozen=True)
class Profile:
    """Samples give none of those after `sample_cycles`."""

    method: Literal["exact", "sampled"]
    cycles_by_address: Mapping[int, float]
    awake_cycles: float | None
    threads: Sequence[Thread] = ()
    sample_cycles: float = 0  # that each sample stands for
    main_stacks: Sequence[Stack] = ()  # each place in which it has been; the last is the present one
    metered: CallTotals | None = None
    timed_calls: Mapping[int, CallTotals] = field(default_factory=dict)
    deferred_cycles: int = 0  # of handlers that metered or timed code triggered, and that ran after it
    # Each path's functions by address, outermost first, with its calls and the last one's own cycles.
    call_paths: Sequence[tuple[tuple[int, ...], int, int]] = ()


class Profiler(Protocol):
    def start(self, port: Port, watch: Watch) -> Port:
        """Call with the core halted at reset. Gives the port to wait on from then."""

    def profile(self, core_hz: int) -> Profile: ...


class SamplingProfiler:
    """Reads DWT PCSR whenever the rig would otherwise wait for the port."""

    def __init__(self, probe: Probe, clock: Clock) -> None:
        self._probe = probe
        self._clock = clock

    def start(self, port: Port, watch: Watch) -> Port:
        self._watch = watch
        self._hits: Counter[tuple[int, int]] = Counter()  # by thread and address
        self._started_s = self._clock.monotonic()
        return BusyWhileWaiting(port, self._clock, self._sample, _SAMPLE_INTERVAL_S)

    def profile(self, core_hz: int) -> Profile:
        cycles_per_hit = (self._clock.monotonic() - self._started_s) * core_hz / max(self._hits.total(), 1)
        by_address: dict[int, float] = defaultdict(float)
        by_thread: dict[int, float] = defaultdict(float)
        sleeps_at = cache(self._watch.sleeps_at)
        for (thread, address), hits in self._hits.items():
            if address != _NO_SAMPLE and not sleeps_at(address):
                by_address[address] += hits * cycles_per_hit
                by_thread[thread] += hits * cycles_per_hit
        threads = [Thread(thread, cycles) for thread, cycles in by_thread.items()]
        awake_cycles = sum(by_address.values()) if self._hits else None
        return Profile("sampled", by_address, awake_cycles, threads, cycles_per_hit)

    def _sample(self) -> None:
        address, pointer = self._probe.sample_pc(), self._watch.current_thread
        if address != _NO_SAMPLER:
            self._hits[0 if pointer is None else self._probe.read_word(pointer), address] += 1
