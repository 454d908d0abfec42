"""What the emulator knows of cycles and stacks, and silicon has no registers for."""

from ppgrig.bench.profiler import CallTotals, Profile, Stack, Thread, Watch
from ppgrig.bench.streams import Port
from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.cpu.stacks import StackSpan, stack_use, threads


class ExactProfiler:
    def __init__(self, board: VirtualBoard) -> None:
        self._board = board
        self._meter = board.chip.core.meter

    def start(self, port: Port, watch: Watch) -> Port:
        with self._board.lock:
            self._board.chip.core.engine.profiler.name_functions(watch.functions)
            self._times = self._board.time_functions(watch.timed)
            # With no range at all, every pair of reads would count.
            self._meter.set_metering_ranges([(span.start, span.stop) for span in watch.metering] or [(0, 0)])
            self._meter.thread_pointer = watch.current_thread or 0
            self._before = self._totals()
        return port

    def profile(self, core_hz: int) -> Profile:
        with self._board.lock:
            awake, deferred, *metered = (
                now - before for now, before in zip(self._totals(), self._before, strict=True)
            )
            use = stack_use(self._meter)
            return Profile(
                "exact",
                {block.address: block.cycles for block in self._board.profile()},
                awake,
                [
                    Thread(each.id, each.cycles, each.stack and _stack(each.stack))
                    for each in threads(self._meter)
                ],
                main_stacks=[_stack(span) for span in (*use.main_spans, use.main)],
                metered=CallTotals(*metered) if any(metered) else None,
                timed_calls={
                    address: CallTotals(timed.cycles, timed.instructions, timed.peak_cycles)
                    for address, timed in self._times.items()
                },
                deferred_cycles=deferred,
                call_paths=self._board.call_paths(),
            )

    def _totals(self) -> tuple[int, int, int, int]:
        meter = self._meter
        meter.settle()
        return meter.cycles, meter.deferred_cycles, meter.metered_cycles, meter.metered_instructions


def _stack(span: StackSpan) -> Stack:
    return Stack(range(span.lowest_sp, span.highest_sp), span.deepest_path)
