"""Firmware that knows nothing of the rig: it reads the sensors itself, and prints text or uses its radio."""

import re
from collections.abc import Iterator

from ppgrig.bench.parts import Bench
from ppgrig.bench.streams import Port
from ppgrig.bench.text_reader import TextReader
from ppgrig.bench.text_table import TextTable
from ppgrig.device.contributors import complete_resources, cycles_by_function
from ppgrig.device.post_mortem import explain_reboot, find_crash, forget_reset_reason, where_it_is
from ppgrig.errors import BenchFault, FirmwareFailure, InputError, RigError
from ppgrig.files.names import suggest
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.target_state import STACK_PAINT, lacks_link_symbols
from ppgrig.results import Resources

_STEP_S = 1.0
_ERASED_VECTOR = 0xFFFF_FFFE
_LARGEST_PAINT_BYTES = 1 << 20


class UnmodifiedDevice:
    def __init__(self, bench: Bench, table: TextTable, program: Elf) -> None:
        self.text = TextReader(table.pattern)
        self._bench = bench
        self._table = table
        self._program = program
        self._timed = [each for name in table.functions for each in _find_copies(program, name)]
        self._is_watched = False  # by the probe
        self._closing_silence_s = 0.0  # if the run ended in a silence longer than any before

    def restart(self, port: Port) -> None:
        probe = self._bench.probe()
        probe.reset_and_halt()
        forget_reset_reason(probe)
        probe.halt_on_faults()
        self._free_ram = _below_stack_top(self._program, self._stack_top())
        if lacks_link_symbols(self._program):
            raise InputError(
                f"{self._program.path} holds the link library, whose meter is found by its symbols. "
                "Give the unstripped ELF, or put it beside the hex file under the same name. "
                f"{self._program.symbols_remark}".strip()
            )
        probe.write(self._free_ram.start, STACK_PAINT * len(self._free_ram))
        port.discard_input()
        self._profiler = self._bench.profiler()
        self._port = self._profiler.start(port, [function.address for function in self._timed])
        probe.status()  # clears the mark of our own reset
        probe.resume()
        self._is_watched = True

    def join(self, port: Port) -> None:
        """Listens to firmware that is running, without the probe."""
        self._port = port

    def listen(self, duration_s: float, expects_text: bool) -> Iterator[float]:
        """Yields the time since the start, once a second."""
        clock = self._bench.clock
        started_s = clock.monotonic()
        heard_s: float | None = None
        t_s = longest_pause_s = 0.0
        while t_s < duration_s:
            until_s = min(t_s + _STEP_S, duration_s)
            while t_s < until_s:
                data = self._port.read(until_s - t_s + 1e-6)
                t_s = clock.monotonic() - started_s
                self.text.take(data, round(t_s, 3))
                if data:
                    longest_pause_s, heard_s = max(longest_pause_s, t_s - (heard_s or 0)), t_s
            self._require_running()
            never_heard = heard_s is None and t_s >= duration_s
            if expects_text and (never_heard or t_s - (heard_s or 0) > self._table.silence_s):
                raise self._explain_silence(t_s - (heard_s or 0))
            yield min(t_s, duration_s)
        if expects_text and t_s - (heard_s or 0) > longest_pause_s + _STEP_S:
            self._closing_silence_s = t_s - (heard_s or 0)

    def measure(self, signal_s: float) -> Resources:
        probe, program = self._bench.probe(), self._program
        probe.halt()
        resources = Resources(source=self._bench.source)
        if self._free_ram:
            heap_bytes, resources.stack_bytes = _used_ends(
                probe.read(self._free_ram.start, len(self._free_ram))
            )
            resources.ram_bytes = program.static_ram_bytes + heap_bytes + resources.stack_bytes
        probe.resume()
        profile = self._profiler.profile(self._table.core_hz)
        cycles = cycles_by_function(program, profile, self._timed)
        calls = profile.timed_calls
        # A function that was inlined away, or never sampled, has an unknown cost rather than none.
        if total_cycles := calls.cycles if calls else sum(cycles.values()):
            resources.cycles_per_s = total_cycles / signal_s
            resources.load_percent = 100 * resources.cycles_per_s / self._table.core_hz
        if calls and total_cycles:
            resources.instructions_per_s, resources.peak_cycles = (
                calls.instructions / signal_s,
                calls.peak_cycles,
            )
        complete_resources(resources, program, profile, cycles, signal_s)
        self._sit_out_closing_silence()
        return resources

    def _sit_out_closing_silence(self) -> None:
        """A hang or a pulled cable in the last seconds of a run must not pass for a pause."""
        clock = self._bench.clock
        heard_s = clock.monotonic() - self._closing_silence_s
        while self._closing_silence_s and not self._port.read(_STEP_S):
            if (silent_s := clock.monotonic() - heard_s) > self._table.silence_s:
                raise self._explain_silence(silent_s)

    def _stack_top(self) -> int:
        """Call with the core halted at reset."""
        probe, segments = self._bench.probe(), self._program.segments
        pc, first = probe.register("pc"), min(segments, key=lambda segment: segment.address)
        if any(0 <= pc - segment.address < len(segment.data) for segment in segments):
            return probe.register("sp")
        if pc >= _ERASED_VECTOR:
            raise InputError(
                f"{self._program.path} starts at {first.address:#010x}, "
                "and nothing is flashed where the chip boots. "
                "Link it for the start of flash, or merge its bootloader into a hex file."
            )
        return int.from_bytes(first.data[:4], "little")  # a bootloader runs first, on a stack of its own

    def _require_running(self) -> None:
        if not self._is_watched:
            return
        probe = self._bench.probe()
        status = probe.status()
        if status.was_reset:
            raise explain_reboot(probe)
        if (status.halted or status.locked_up) and (crash := find_crash(probe, self._program)):
            raise crash

    def _explain_silence(self, silent_s: float) -> RigError:
        silence = f"Nothing was printed for {silent_s:.0f} s"
        if not self._is_watched:
            return BenchFault(f"{silence} with the probe detached. Check the board's power and the cable.")
        probe = self._bench.probe()
        if crash := find_crash(probe, self._program):
            return crash
        where = where_it_is(probe, self._program)
        advice = "Check baud and silence_s in [text]."
        if self._bench.wiring_can_fail:
            return BenchFault(f"{silence}, and the core is in {where}: a hang, or a dead cable. {advice}")
        return FirmwareFailure(f"Hung in {where}. {silence}. {advice}")


def _find_copies(program: Elf, name: str) -> list[Symbol]:
    """GCC names its specialised copies of a function like `scaled.constprop.0`."""
    functions = [symbol for symbol in program.symbols if symbol.is_function]
    copies = [symbol for symbol in functions if name in (symbol.name, symbol.name.partition(".")[0])]
    if not copies:
        names = [symbol.name for symbol in functions]
        hint = suggest(name, names) if names else program.symbols_remark or "Give the ELF, with its symbols."
        raise InputError(f"{program.path} has no function '{name}' to time; it may have been inlined. {hint}")
    return copies


def _below_stack_top(program: Elf, stack_top: int) -> range:
    """The RAM that only the stack and the heap can grow into."""
    bank = (stack_top - 1) & 0xFF00_0000
    ends = [span.stop for span in program.static_ram if bank <= span.start < stack_top]
    if not program.symbols:
        return range(0)  # without them, where the static data ends is not known
    start = max(ends, default=bank)
    return range(max(start + -start % 4, stack_top - _LARGEST_PAINT_BYTES), stack_top)


def _used_ends(painted: bytes) -> tuple[int, int]:
    """The bytes used below and above the longest stretch that keeps its paint: heap, and stack."""
    stretches = (match.span() for match in re.finditer(re.escape(STACK_PAINT) + b"{8,}", painted))
    start, end = max(stretches, key=lambda span: span[1] - span[0], default=(0, 0))
    return start + -start % 4, len(painted) - end + end % 4
