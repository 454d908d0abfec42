"""Firmware that knows nothing of the rig: it reads the sensors itself, and prints text or uses its radio."""

from collections.abc import Iterator

from ppgrig.bench.parts import Bench
from ppgrig.bench.rtt import has_unread_text
from ppgrig.bench.streams import Port
from ppgrig.bench.text_reader import TextReader
from ppgrig.bench.text_table import TextTable
from ppgrig.device.contributors import cycles_by_function
from ppgrig.device.costs import Costs, Measured
from ppgrig.device.cycles import Work
from ppgrig.device.post_mortem import Hung, explain_reboot, find_crash, forget_reset_reason, where_it_is
from ppgrig.errors import BenchFault, InputError, RigError
from ppgrig.files.names import suggest
from ppgrig.images.call_graph import reachable_functions
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.target_state import lacks_link_symbols
from ppgrig.results import Resources

_STEP_S = 1.0
_ENOUGH_SAMPLES = 100


class UnmodifiedDevice:
    def __init__(self, bench: Bench, table: TextTable, program: Elf) -> None:
        self.text = TextReader(table.pattern)
        self._bench = bench
        self._table = table
        self._program = program
        self._costs = Costs(bench, program)
        self._timed = [each for name in table.functions for each in _find_copies(program, name)]
        self._is_watched = False  # by the probe
        self._closing_silence_s = 0.0  # if the run ended in a silence longer than any before

    def restart(self, port: Port) -> None:
        probe = self._bench.probe()
        probe.reset_and_halt()
        self.text = TextReader(self._table.pattern)
        self._port = self._costs.start(port, self._timed)
        if lacks_link_symbols(self._program):
            raise InputError(
                f"{self._program.path} holds the link library, whose meter is found by its symbols. "
                "Give the unstripped ELF, or put it beside the hex file under the same name. "
                f"{self._program.symbols_remark}".strip()
            )
        forget_reset_reason(probe)
        probe.halt_on_faults()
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

    def measure(self, signal_s: float) -> Measured:
        probe, core_hz = self._bench.probe(), self._table.core_hz
        probe.halt()
        profile, resources = self._costs.profile(core_hz), Resources()
        calls = profile.timed_calls.values()
        cycles: float = sum(each.cycles for each in calls)
        if cycles:
            resources.instructions_per_s = sum(each.instructions for each in calls) / signal_s
            resources.peak_cycles = max(each.peak_cycles for each in calls)
        elif not calls:
            cycles = sum(
                cycles_by_function(profile, reachable_functions(self._program, self._timed)).values()
            )
        measured = self._costs.measure(resources, profile, Work(self._timed, cycles, signal_s, core_hz), None)
        if profile.sample_cycles and 0 < (samples := round(cycles / profile.sample_cycles)) < _ENOUGH_SAMPLES:
            measured.notes.append(
                f"Warning: cycles_per_s may be off by {samples**-0.5:.0%} or more, since only {samples} "
                "of the probe's samples fell in the timed functions. Play a longer scenario."
            )
        probe.resume()
        self._sit_out_closing_silence()
        return measured

    def _sit_out_closing_silence(self) -> None:
        """A hang or a pulled cable in the last seconds of a run must not pass for a pause."""
        clock = self._bench.clock
        heard_s = clock.monotonic() - self._closing_silence_s
        while self._closing_silence_s and not self._port.read(_STEP_S):
            if (silent_s := clock.monotonic() - heard_s) > self._table.silence_s:
                raise self._explain_silence(silent_s)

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
        rtt = self._program.symbol("_SEGGER_RTT")
        is_on_rtt = rtt is not None and has_unread_text(probe, rtt.address)
        if is_on_rtt and not self.text.log:
            return InputError(f"{silence} on the UART, but the firmware prints over RTT. Add --readback rtt.")
        where = where_it_is(probe, self._program)
        advice = "Check baud and silence_s in [text]."
        if is_on_rtt and not self.text.readings:
            advice = "It also prints over RTT: to read that, add --readback rtt."
        elif not self.text.log:
            advice = "Check --readback, and baud and silence_s in [text]."
        if self._bench.wiring_can_fail:
            return BenchFault(f"{silence}, and the core is in {where}: a hang, or a dead cable. {advice}")
        return Hung(f"Hung in {where}. {silence}. {advice}")


def _find_copies(program: Elf, name: str) -> list[Symbol]:
    copies = program.functions_named(name)
    if not copies:
        names = [symbol.name for symbol in program.symbols if symbol.is_function]
        hint = suggest(name, names) if names else program.symbols_remark or "Give the ELF, with its symbols."
        raise InputError(f"{program.path} has no function '{name}' to time; it may have been inlined. {hint}")
    return copies
