"""A virtual development kit. It runs only while the host waits for it, so every run is the same."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from ppgrig.virtual.chip import Chip
from ppgrig.virtual.chip_table import ChipTable
from ppgrig.virtual.cpu import stacks
from ppgrig.virtual.cpu.profile import BlockTotal, CallPath, FunctionTime
from ppgrig.virtual.cpu.stacks import StackUse, ThreadUse
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.nrf52.clock_power import POWER_ON
from ppgrig.virtual.nrf52.tables import NRF52840
from ppgrig.virtual.serial_line import SerialLine
from ppgrig.virtual.timeline import NEVER, TICKS_PER_S

_SHORTEST_ABSENCE_S, _LONGEST_CATCH_UP_S = 0.005, 2.0
_DEBUGGERS_POLL_S = 2e-6


@dataclass(frozen=True)
class Activity:
    """Totals since the board was made. Subtract two to get a stretch of time."""

    elapsed_s: float
    active_cycles: int
    sleep_s: float
    instructions: int
    metered_instructions: int  # between the firmware's first and second read of CYCCNT, and so on
    handler_cycles: int = 0  # the part of active_cycles in handlers, with their entry and return
    deferred_cycles: int = 0  # of handlers that timed code made pending, and that ran after it had ended


class Companion(Protocol):
    """Something of the host's that goes on while the rig waits."""

    due_s: float  # by the board's clock

    def catch_up(self) -> None: ...


class Joined(Protocol):
    """Boards that share a clock."""

    def run(self, seconds: float, until: Callable[[], object] | None) -> None: ...


class VirtualClock:
    """Stands in for the time module."""

    def __init__(self, board: "VirtualBoard") -> None:
        self._board, self._now = board, board.chip.timeline.now

    def monotonic(self) -> float:
        with self._board.lock:
            return self._now() / self._board.ticks_per_s

    def sleep(self, seconds: float) -> None:
        self._board.run(seconds)


class WaitingClock(VirtualClock):
    """The host's, which goes on while the chip stands still, so that every wait ends."""

    def monotonic(self) -> float:
        return super().monotonic() + self._board.stood_s


class VirtualBoard:
    """Its methods take `lock`. So must anything that reaches into `chip`, `line` or `i2c` from a thread."""

    def __init__(self, table: ChipTable = NRF52840) -> None:
        self.lock = threading.RLock()
        self.i2c = I2cBus()
        self.line = SerialLine()
        self.chip = Chip(table, self.line, self.i2c)
        self.ticks_per_s: float = TICKS_PER_S  # in a second of the host's, which no crystal meets exactly
        self.companion: Companion | None = None
        self.joined: Joined | None = None
        self._clock = VirtualClock(self)
        self.follows_wall_clock = True
        self.stood_s = 0.0  # in which the host waited and the chip stood still
        self._last_ran_wall_s = time.monotonic()

    @property
    def clock(self) -> VirtualClock:
        """Once a host has taken this, wall-clock time has no effect on the board."""
        self.follows_wall_clock = False
        return self._clock

    def run(self, seconds: float, until: Callable[[], object] | None = None) -> None:
        """Let virtual time pass, or less if `until` comes true."""
        (self.joined.run if self.joined else self.run_alone)(seconds, until)

    def run_alone(self, seconds: float, until: Callable[[], object] | None = None) -> None:
        with self.lock:
            timeline = self.chip.timeline
            self.chip.core.meter.steady = False  # the host may have changed anything
            deadline = timeline.now() + max(round(seconds * self.ticks_per_s), seconds > 0)
            if self.companion is None:
                self.chip.run_to(deadline, until)
            else:
                self._run_beside(self.companion, deadline, until)
            if self.chip.stands_still:
                self.stood_s += max(deadline - timeline.now(), 0) / self.ticks_per_s
            self._last_ran_wall_s = time.monotonic()

    def poll(self, seconds: float) -> None:
        """Run for as long as a poll takes, and make up for a host that has been in time.sleep()."""
        if self.chip.stops_with_core:
            self.run(min(seconds, _DEBUGGERS_POLL_S))
            return
        absence_s = time.monotonic() - self._last_ran_wall_s
        if self.follows_wall_clock and absence_s > _SHORTEST_ABSENCE_S:
            seconds += min(absence_s, _LONGEST_CATCH_UP_S)
        self.run(seconds)

    def power_cycle(self) -> None:
        """Flash is kept. RAM, the debug units and bytes on their way to the board are not."""
        with self.lock:
            self.line.to_board.clear()
            self.chip.reset(POWER_ON)

    def activity(self) -> Activity:
        with self.lock:
            meter = self.chip.core.meter
            meter.settle()
            return Activity(
                elapsed_s=self.chip.timeline.now() / TICKS_PER_S,
                active_cycles=meter.cycles,
                sleep_s=meter.sleep_ticks / TICKS_PER_S,
                instructions=meter.instructions,
                metered_instructions=meter.metered_instructions,
                handler_cycles=meter.handler_cycles,
                deferred_cycles=meter.deferred_cycles,
            )

    def profile(self) -> list[BlockTotal]:
        """Every block run since the last reset, by address. Exception entry and return are in none."""
        with self.lock:
            return self.chip.core.engine.profiler.block_totals()

    def time_functions(self, addresses: Iterable[int]) -> dict[int, FunctionTime]:
        """Time these functions in place of any before. The figures go on growing, and a reset zeroes them."""
        with self.lock:
            return self.chip.core.engine.profiler.time_functions(addresses)

    def name_functions(self, addresses: Iterable[int]) -> None:
        """Where functions start, so that call paths show one that is reached by a jump."""
        with self.lock:
            self.chip.core.engine.profiler.name_functions(addresses)

    def call_paths(self) -> list[CallPath]:
        """Every cycle since the last reset, by the calls that were open."""
        with self.lock:
            return self.chip.core.engine.profiler.call_paths()

    def stack_use(self) -> StackUse:
        """Of the main stack, since the last reset."""
        with self.lock:
            return stacks.stack_use(self.chip.core.meter)

    def follow_threads(self, pointer_address: int) -> None:
        """Where the RTOS keeps the pointer to its current thread. It gives each thread its id."""
        with self.lock:
            self.chip.core.meter.thread_pointer = pointer_address

    def threads(self) -> list[ThreadUse]:
        """Each that has run since the last reset."""
        with self.lock:
            return stacks.threads(self.chip.core.meter)

    def _run_beside(self, companion: Companion, deadline: int, until: Callable[[], object] | None) -> None:
        timeline, due_s = self.chip.timeline, math.inf

        def is_interrupted() -> object:
            return companion.due_s < due_s or (until and until())

        while not (until and until()):
            due_s = companion.due_s
            due = math.ceil(due_s * self.ticks_per_s) if due_s < math.inf else NEVER
            if due <= timeline.now():
                companion.catch_up()
            elif timeline.now() < deadline and not self.chip.stands_still:
                self.chip.run_to(min(deadline, due), is_interrupted)
            else:
                return
