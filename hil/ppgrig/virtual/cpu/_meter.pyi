from collections.abc import Callable, Mapping
from typing import Self, TypeAlias

# The lowest and highest stack pointer, and each open function with its first one.
_Span: TypeAlias = tuple[int, int, list[tuple[int, int]]]

class Meter:
    """Runs Unicorn, takes its exceptions and sums its cycles. The source is in native/."""

    cycles: int
    cycles_ahead: int  # during a bus access: the part of `cycles` that is still to come
    instructions: int
    limit: int  # Unicorn stops before the first block that starts at or after this cycle
    event: bool  # the event register of WFE and SEV
    steady: bool  # clear it when a polling loop may see something new on its next turn
    executing: bool  # so an access is the firmware's, not a debugger's
    aborted: bool  # the error came from an instruction, and the core stands before it
    stepping: bool  # a watchpoint lets the instruction finish
    tlb_is_stale: bool

    state: int
    vtor: int
    cfsr: int
    hfsr: int
    dfsr: int
    demcr: int
    fault_address: int
    ccr: int
    scr: int
    priority_group: int
    stacks_fpu: bool
    debug_enabled: bool
    debugger_masks_interrupts: bool
    watchpoints_matched: int

    cyccnt_offset: int
    cyccnt_running: bool
    metered_cycles: int  # between the firmware's first and second read of CYCCNT, and so on
    metered_instructions: int
    handler_cycles: int  # these two as of the last settle()
    deferred_cycles: int
    thread_pointer: int

    idle_ticks: int
    sleep_ticks: int
    halted_ticks: int  # the part of idle_ticks in which a debugger held the core
    next_alarm: int

    compiled_cycles: int
    polled_accesses: int  # to registers, in close succession, by blocks that are not compiled
    next_review: int  # a cycle, which moves on by those that Unicorn did not run
    has_stop_addresses: bool

    flash_waits: bool
    cache_hits: int
    cache_misses: int

    read: Callable[[int, int], int]  # address and size, of what no mapped page answers
    write: Callable[[int, int, int], None]
    unsupported: Callable[[BaseException, int, int | None], int]  # what a reader or a writer raised
    on_monitored: Callable[[int, int, bool], None]  # the monitor, the address, and whether it is a write

    def __new__(
        cls,
        engine: int,
        start_stop_get_set: tuple[int, ...],
        flash_uicr_ram: tuple[int, ...],
        flash_bytes: int,
        ram_bytes: int,
        describe: Callable[[int, int, int], tuple[int | bytes, ...] | None],
        watch: Callable[..., bool],  # Profiler.reached
        /,
    ) -> Meter: ...
    def hooks(self) -> tuple[dict[str, int], int]:
        """The addresses of the C hooks, and the user data that they expect."""

    def map_pages(self, pages: tuple[tuple[object, ...], ...], /) -> None:
        """For each RegisterPage: its number, values, readers, writers, restless and repeatable."""

    def reset(self) -> None:
        """Call it with the registers as a reset leaves them."""

    def reset_system(self) -> None:
        """The NVIC, the MPU and the system control block."""

    def advance(self, deadline: int, until: Callable[[], object] | None, /) -> int:
        """Let virtual time pass, and give a Stop."""

    def execute(self, until_cycle: int, /) -> int:
        """Enter Unicorn once, and give a Stop."""

    def pause(self) -> None:
        """Make advance() return at the end of this block."""

    def attend(self) -> None:
        """Wake up and take an exception if one is due."""

    def fault(self, exception: int, status: int, /) -> None: ...
    def pend(self, exception: int, /) -> None: ...
    def owe(self, exception: int, /) -> None:
        """If timed code is running, the next run of this handler counts among the deferred cycles."""

    def set_line(self, irq: int, high: object, /) -> None: ...
    def read_system(self, offset: int, /) -> int: ...
    def write_system(self, offset: int, value: int, /) -> None: ...
    def review_grants(self) -> None:
        """Take back from Unicorn's TLB what it may no longer do unasked."""

    def may_execute(self, address: int, /) -> bool: ...
    def set_watchpoint(self, index: int, first: int, last: int, accesses: int, /) -> None: ...
    def set_monitor(self, index: int, first: int, last: int, accesses: int, /) -> None:
        """One of six ranges whose reads (1) or writes (2) by the core go to on_monitored."""

    def configure_cache(self, enabled: bool, counts: bool, /) -> None: ...
    def get(self, register_id: int, /) -> int: ...
    def get_hidden(self, register_id: int, /) -> int:
        """One that unprivileged code cannot read."""

    def set(self, register_id: int, value: int, /) -> None: ...
    def set_mode(self, xpsr: int, control: int, /) -> None: ...
    def leave_block(self) -> None:
        """Empty the pipeline, because the next block does not follow from the last."""

    def forget_blocks(self) -> None: ...
    def flag_blocks(self, address: int, flag: int, /) -> None: ...
    def set_metering_ranges(self, ranges: list[tuple[int, int]], /) -> None: ...
    def compilable_blocks(self) -> list[tuple[int, int, int, int, int]]:
        """The cycles that each has run, its address, size and state, and whether it may be part of a loop."""

    def add_poll(self, function: int, address: int, size: int, state: int, /) -> None: ...
    def start_systick(self, count: int, period: int, /) -> None:
        """With a period of 0 the count stands still."""

    def systick_count(self) -> int: ...
    def pc(self) -> int:
        """During an access, also one that compiled code makes."""

    def add_loop(
        self, function: int, core_registers: int, floats: int, blocks: list[tuple[int, int, int, bool]], /
    ) -> None:
        """Each block's address, size and state, and whether the function can start at it."""

    def forget_loops(self) -> None: ...
    def loops_may_run(self) -> bool: ...
    def now(self) -> int: ...
    def set_alarm(self, action: Callable[[], object], tick: int, /) -> None: ...
    def cancel(self, action: Callable[[], object], /) -> None: ...
    def ring_due_alarms(self) -> None: ...
    def holds_until(self, tick: int, /) -> None: ...
    def alarms(self) -> list[tuple[Callable[[], None], int]]: ...
    def settle(self) -> None: ...
    def blocks(self) -> list[tuple[int, int, int]]:
        """Address, cycles and instructions. An address may come more than once."""

    def calls(self) -> list[tuple[int, int, int, int]]:
        """The caller's row (from 1, or 0 for none), the function, its calls and its own cycles."""

    def main_spans(self) -> tuple[list[_Span], int]:
        """With the index of the one in use."""

    def threads(self) -> list[tuple[int, int, _Span]]: ...

# The source of the rest is in nrf52/native/.

def as_task(action: Callable[[], object], /) -> Callable[[int], None]:
    """The writer of a task's register."""

class Events:
    """A peripheral's events, with its interrupt line, its shortcuts and its routes through the PPI."""

    def __new__(
        cls,
        meter: Meter,
        values: dict[int, int],
        base: int,
        shortcuts: dict[int, list[tuple[int, Callable[[], None]]]],  # by event: a bit of SHORTS, and a task
        ppi_routes: dict[int, list[Callable[[], None]]],
        on_written: Callable[[int], None] | None,
        /,
    ) -> Events: ...
    def raise_event(self, event: int, /) -> None: ...
    def write(self, event: int, value: int, /) -> None: ...
    def drive_line(self) -> None: ...
    def reset(self) -> None: ...

class Counter:
    """Of a TIMER or an RTC. So many `periods` of its clock last so many `ticks`."""

    def __new__(cls, events: Events, compare_count: int, periods: int, ticks: int, /) -> Counter: ...
    def catch_up(self) -> None: ...
    def configure(
        self, runs: bool, periods_per_count: int, mask: int, enabled_events: int, routed_events: int, /
    ) -> None:
        """Catch up first. The events are bits as in INTEN."""

    def read(self) -> int: ...
    def write_compare(self, offset: int, value: int, /) -> None: ...
    def capture(self, offset: int, /) -> None: ...
    def count_from(self, count: int, /) -> None: ...
    def restart(self) -> None:
        """From 0, with its prescaler too."""

    def count_one(self) -> None: ...

class DmaChannel:
    left: int  # bytes
    active: bool

    def __new__(
        cls, meter: Meter, values: dict[int, int], pointer_offset: int, unit_bytes: int, count_mask: int, /
    ) -> Self: ...
    def start(self) -> None: ...
    def finish(self) -> None: ...
    def cancel(self) -> None: ...
    def take(self, count: int, /) -> bytes: ...
    def put(self, data: bytes | bytearray, /) -> None: ...

class TwimTransfers:
    """For an address with no plain chip it calls write(), read() and leave_target() of `steps`."""

    def __new__(
        cls,
        events: Events,
        sending: DmaChannel,
        receiving: DmaChannel,
        chips: Mapping[int, object],
        nack: type[Exception],
        steps: object,
        /,
    ) -> TwimTransfers: ...
    def start_tx(self) -> None: ...
    def start_rx(self) -> None: ...
    def stop(self) -> None: ...
    def suspend(self) -> None: ...
    def resume(self) -> None: ...
    def abandon(self) -> None: ...

    # Each of these ends a transfer in steps.
    def written(self, acknowledged: bool, /) -> None: ...
    def received(self, data: bytes, /) -> None: ...
    def end_write(self, error: int, /) -> None: ...
    def end_read(self, error: int, /) -> None: ...
