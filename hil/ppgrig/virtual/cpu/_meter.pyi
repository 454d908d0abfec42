from collections.abc import Callable

class Meter:
    """Runs Unicorn and sums the cycles of what it executes. The source is in native/."""

    cycles: int
    cycles_ahead: int  # during a bus access: the part of `cycles` that is still to come
    instructions: int
    limit: int  # run() returns before the first block that starts at or after this cycle
    metered_instructions: int  # between the firmware's first and second read of CYCCNT, and so on
    metering: bool
    cyccnt_offset: int
    cyccnt_running: bool
    stop_on_unmask: bool
    trap_divide_by_zero: bool
    event: bool  # the event register of WFE and SEV
    steady: bool  # clear it when a polling loop may see something new on its next turn
    steady_until: int  # lower it to the cycle at which one will

    def __new__(
        cls,
        engine: int,
        start_stop_get_set: tuple[int, ...],
        ram: int,
        describe: Callable[[int, int, int], tuple[int, int, int, int, int, int, bytes] | None],
        read: Callable[[int, int], int],
        write: Callable[[int, int, int], None],
        watch: Callable[[int], None],
        /,
    ) -> Meter: ...
    def run(self) -> tuple[int, int, int, int]:
        """Unicorn's error, the trap, and the ending and end address of the last block.

        What a callback raises comes out here, with the core left before the instruction that caused it.
        """

    def get(self, register_id: int, /) -> int: ...
    def set(self, register_id: int, value: int, /) -> None: ...
    def leave_block(self) -> None:
        """Empty the pipeline, because the next block does not follow from the last."""

    def forget_blocks(self) -> None: ...
    def watch(self, address: int, /) -> None:
        """Call back before each run of the known blocks that start here."""

    def block_totals(self) -> list[tuple[int, int, int]]:
        """Address, cycles and instructions. An address may come more than once."""

    def hooks(self) -> tuple[dict[str, int], int]:
        """The addresses of the C hooks, and the user data that they expect."""
