"""Taking a run's cycles and memory, which is much the same for every kind of firmware."""

from collections.abc import Sequence
from dataclasses import dataclass

from ppgrig.bench.parts import Bench
from ppgrig.bench.profiler import Profile, Watch
from ppgrig.bench.streams import Port
from ppgrig.device.call_paths import add_call_paths
from ppgrig.device.cycles import Work, add_cycles
from ppgrig.device.memory import MemorySurvey
from ppgrig.device.memory_places import add_memory_places
from ppgrig.device.start_up import reach_application
from ppgrig.images.debug_info import debug_info
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.kernels import find_kernel
from ppgrig.images.spans import size_bytes, within
from ppgrig.images.target_state import Meter
from ppgrig.results import COUNTING, Check, Resources

_WFI, _WFE = b"\x30\xbf", b"\x20\xbf"


@dataclass(frozen=True)
class Measured:
    resources: Resources
    checks: list[Check]  # limits of the image's own that it broke
    notes: list[str]


class Costs:
    def __init__(self, bench: Bench, program: Elf) -> None:
        self._bench = bench
        self._program = program
        self._memory: MemorySurvey | None = None
        self._is_measured = False

    def start(self, port: Port, timed: Sequence[Symbol], metering: Sequence[range] = ()) -> Port:
        """Call with the core halted at reset. Gives the port to wait on from then."""
        bench, program = self._bench, self._program
        starts_first = reach_application(bench.probe(), bench.clock, program)
        # Without symbols, where the static data ends is not known.
        if program.symbols and not self._is_measured:
            self._memory = MemorySurvey(bench.probe(), bench.clock, program, starts_first)
        port.discard_input()
        kernel = find_kernel(program)
        watch = Watch(
            self._sleeps_at,
            [symbol.address for symbol in program.symbols if symbol.is_function and symbol.size],
            [function.address for function in timed],
            metering,
            kernel.current_thread if kernel else None,
        )
        self._profiler = bench.profiler()
        return self._profiler.start(port, watch)

    def profile(self, core_hz: int) -> Profile:
        return self._profiler.profile(core_hz)

    def measure(self, resources: Resources, profile: Profile, work: Work, meter: Meter | None) -> Measured:
        """Call with the core halted. Completes `resources`."""
        self._is_measured = True
        resources.source, resources.flash_bytes = self._bench.source, self._program.flash_bytes
        resources.counting = COUNTING
        notes = add_cycles(resources, self._program, profile, work)
        checks: list[Check] = []
        if self._memory is not None:
            found = self._memory.measure(resources, profile, work, meter)
            checks, notes = found.overflows, notes + found.notes
        add_call_paths(resources, self._program, profile, work)
        add_memory_places(resources, self._program, work.entry_points)
        debug_info(self._program).save()
        resources.recounted += _recounted(resources, self._program)
        resources.lower_bounds = {
            figure: why
            for figure, why in resources.lower_bounds.items()
            if getattr(resources, figure) is not None
        }
        for why in dict.fromkeys(resources.withheld.values()):
            figures = ", ".join(figure for figure, cause in resources.withheld.items() if cause == why)
            notes.append(f"Warning: there is no figure for {figures}. {why}")
        return Measured(resources, checks, notes)

    def _sleeps_at(self, address: int) -> bool:
        return any(self._program.flash_contents(at, 2) in (_WFI, _WFE) for at in (address - 2, address))


def _recounted(resources: Resources, program: Elf) -> list[str]:
    """The first counting knew no threads, no RAM outside the sections, and none in one named for a stack."""
    beyond_bytes = (resources.ram_bytes or 0) - program.static_ram_bytes - (resources.stack_bytes or 0)
    named = (section.span for section in program.sections if "stack" in section.name.lower())
    figures = ["stack_bytes"]
    if beyond_bytes > 0 or resources.threads or size_bytes(within(named, program.static_ram)):
        figures += ["ram_bytes", "memory_bytes"]
    if resources.threads:
        figures += ["cycles_per_s", "load_percent", "peak_cycles", "instructions_per_s"]
    return figures
