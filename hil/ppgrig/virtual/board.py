"""A virtual development kit. It runs only while the host waits for it, so every run is the same."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from ppgrig.virtual.chip import Chip
from ppgrig.virtual.chip_table import ChipTable
from ppgrig.virtual.cpu.core import State
from ppgrig.virtual.cpu.profile import BlockTotal, FunctionTime
from ppgrig.virtual.i2c import I2cBus
from ppgrig.virtual.nrf52.clock_power import POWER_ON
from ppgrig.virtual.nrf52.tables import NRF52840
from ppgrig.virtual.serial_line import SerialLine
from ppgrig.virtual.timeline import TICKS_PER_S

# Python handles signals only between runs of the core.
_LONGEST_RUN_CYCLES = TICKS_PER_S // 50
_SHORTEST_ABSENCE_S, _LONGEST_CATCH_UP_S = 0.005, 2.0


@dataclass(frozen=True)
class Activity:
    """Totals since the board was made. Subtract two to get a stretch of time."""

    elapsed_s: float
    active_cycles: int
    sleep_s: float
    instructions: int
    metered_instructions: int  # between the firmware's first and second read of CYCCNT, and so on


class Companion(Protocol):
    """Something of the host's that goes on while the rig waits."""

    due_s: float  # by the board's clock

    def catch_up(self) -> None: ...


class Joined(Protocol):
    """Boards that share a clock."""

    def run(self, seconds: float, until: Callable[[], object]) -> None: ...


class VirtualClock:
    """Stands in for the time module."""

    def __init__(self, board: "VirtualBoard") -> None:
        self._board = board

    def monotonic(self) -> float:
        with self._board.lock:
            return self._board.chip.timeline.now() / self._board.ticks_per_s

    def sleep(self, seconds: float) -> None:
        self._board.run(seconds)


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
        self._last_ran_wall_s = time.monotonic()
        self._sleep_ticks = 0

    @property
    def clock(self) -> VirtualClock:
        """Once a host has taken this, wall-clock time has no effect on the board."""
        self.follows_wall_clock = False
        return self._clock

    def run(self, seconds: float, until: Callable[[], object] = bool) -> None:
        """Let virtual time pass, or less if `until` comes true."""
        (self.joined.run if self.joined else self.run_alone)(seconds, until)

    def run_alone(self, seconds: float, until: Callable[[], object] = bool) -> None:
        with self.lock:
            timeline = self.chip.timeline
            self.chip.core.meter.steady = False  # the host may have changed anything
            deadline = timeline.now() + max(round(seconds * self.ticks_per_s), seconds > 0)
            while not until() and self._advance(deadline):
                pass
            self._last_ran_wall_s = time.monotonic()

    def poll(self, seconds: float) -> None:
        """Run for as long as a poll takes, and make up for a host that has been in time.sleep()."""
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
            return Activity(
                elapsed_s=self.chip.timeline.now() / TICKS_PER_S,
                active_cycles=meter.cycles,
                sleep_s=self._sleep_ticks / TICKS_PER_S,
                instructions=meter.instructions,
                metered_instructions=meter.metered_instructions,
            )

    def profile(self) -> list[BlockTotal]:
        """Every block run since the last reset, by address. Exception entry and return are in none."""
        with self.lock:
            return self.chip.core.engine.profiler.block_totals()

    def time_functions(self, addresses: Iterable[int]) -> dict[int, FunctionTime]:
        """Time these functions in place of any before. The figures go on growing, and a reset zeroes them."""
        with self.lock:
            return self.chip.core.engine.profiler.time_functions(addresses)

    def _advance(self, deadline: int) -> bool:
        """Go on to the next thing that happens. False once the deadline is reached."""
        chip, core, timeline = self.chip, self.chip.core, self.chip.timeline
        now = timeline.now()
        if timeline.next_alarm <= now:
            timeline.ring_due_alarms()
            return True
        if chip.requested_reset is not None:
            chip.reset(chip.requested_reset)
        if self.companion is not None and self.companion.due_s < math.inf:
            due = math.ceil(self.companion.due_s * self.ticks_per_s)
            if due <= now:
                self.companion.catch_up()
                return True
            deadline = min(deadline, due)
        if now >= deadline:
            return False
        core.attend()
        end = min(deadline, timeline.next_alarm)
        if core.state is State.RUNNING:
            core.run(max(min(end, now + _LONGEST_RUN_CYCLES) - timeline.idle_ticks, 0))
            return True
        if core.state is State.HALTED:
            timeline.pass_halted(deadline)
            return True
        timeline.idle_ticks += end - now
        if core.asleep:
            self._sleep_ticks += end - now
        return True
