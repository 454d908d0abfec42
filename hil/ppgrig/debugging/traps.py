"""Where the rig itself has the core halt, on the way to the moment. gdb finds none of these left."""

from ppgrig.bench.probe import Probe
from ppgrig.images.elf import Elf

_DFSR, _HALTED_BY_WATCHPOINT = 0xE000_ED30, 1 << 2
LAST_STACK_BYTES = 256


class Traps:
    def __init__(self, probe: Probe, program: Elf) -> None:
        self._probe, self._target = probe, probe.target
        entry = program.symbol("ppg_algorithm_sample")
        self._entry = entry.address & ~1 if entry else None
        self.awaits_sample = False
        self._stack_end: int | None = None

    def await_sample(self) -> None:
        self.awaits_sample = True
        with self._probe.guarded():
            if self._entry is None:  # it was inlined
                self._target.halt()
            else:
                self._target.set_breakpoint(self._entry)
                self._target.selected_core.bp_manager.flush()

    def guard_stack(self, limit: int) -> None:
        """Once a stack has overflowed, the core cannot note where it was, and there is no backtrace."""
        if self._stack_end is None:
            self._stack_end = limit + -limit % LAST_STACK_BYTES
            self._probe.write_word(_DFSR, _HALTED_BY_WATCHPOINT)
            with self._probe.guarded():
                self._target.set_watchpoint(
                    self._stack_end, LAST_STACK_BYTES, self._target.WatchpointType.WRITE
                )

    def caught_stack(self) -> bool:
        return self._stack_end is not None and bool(self._probe.read_word(_DFSR) & _HALTED_BY_WATCHPOINT)

    def caught_sample(self) -> bool:
        return (
            self.awaits_sample and self._probe.status().halted and self._probe.register("pc") == self._entry
        )

    def remove(self) -> None:
        target = self._target
        with self._probe.guarded():
            if self.awaits_sample and self._entry is not None:
                target.remove_breakpoint(self._entry)
                target.selected_core.bp_manager.flush()
            if self._stack_end is not None:
                target.remove_watchpoint(self._stack_end, LAST_STACK_BYTES, target.WatchpointType.WRITE)
