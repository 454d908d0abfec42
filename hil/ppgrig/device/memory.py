"""The memory that a run took: the image's sections, each stack, the heap, and whatever else was written."""

from dataclasses import dataclass, replace

from ppgrig.bench.probe import Probe
from ppgrig.bench.profiler import Profile
from ppgrig.details import StackFrame
from ppgrig.device.contributors import add_memory_shares
from ppgrig.device.cycles import Work
from ppgrig.device.ram import FreeRam
from ppgrig.device.stacks import StackUse, handlers, seen_by_pointer
from ppgrig.device.threads import ThreadReader
from ppgrig.errors import FirmwareFailure
from ppgrig.images.call_graph import deepest_path, pointed_at, reachable_functions
from ppgrig.images.elf import Elf
from ppgrig.images.kernels import find_kernel
from ppgrig.images.spans import size_bytes, without
from ppgrig.images.target_state import STACK_GUARD_BYTES, Meter
from ppgrig.link.stream import Clock
from ppgrig.results import Check, Resources

_LINK_ENTRIES = ("ppg_link_receive", "ppg_link_sensor_sample")
_HOLD_THE_STACK = ("stack_bytes", "ram_bytes", "memory_bytes")


@dataclass(frozen=True)
class MemoryFindings:
    overflows: list[Check]
    notes: list[str]


class MemorySurvey:
    """Make it with the core halted at the application's start."""

    def __init__(self, probe: Probe, clock: Clock, program: Elf, starts_first: bool) -> None:
        self._probe = probe
        self._program = program
        self._kernel = find_kernel(program)
        self._top = probe.register("sp")
        self._ram = FreeRam(probe, clock, program, self._top, starts_first)
        # The link library paints the stack that calls it.
        self._ram.paint(main_stack_too=self._kernel is not None or not program.symbol("ppg_meter"))

    def measure(
        self, resources: Resources, profile: Profile, work: Work, meter: Meter | None
    ) -> MemoryFindings:
        """Call with the core halted. Fills in the figures of `resources` that are about memory."""
        program, metered = self._program, meter.stack if meter else range(0)
        threads = ThreadReader(self._probe, program, self._kernel, self._ram).read(profile)
        stacks = [*self._main_stacks(profile, metered), *threads.stacks]
        if meter and metered:
            stacks = self._with_metered_stack(stacks, meter, is_exact=profile.method == "exact")
        doubt = ""
        if profile.method != "exact":
            stacks, doubt = self._with_frame_sizes(stacks, work, metered)
        spans = [stack.span for stack in stacks]
        rest = self._ram.use_besides(spans, metered)
        outside = {
            "(stack)": size_bytes(without(spans, program.static_ram)),
            "(heap)": rest.heap_bytes,
            "(written outside any section)": rest.other_bytes,
            "(SoftDevice)": rest.softdevice_bytes,
        }
        deepest = max(stacks, key=lambda stack: len(stack.span))
        resources.stack_bytes = len(deepest.span)
        resources.stack_frames = [StackFrame(function=name, bytes=size) for name, size in deepest.frames]
        resources.ram_bytes = program.static_ram_bytes + sum(outside.values())
        resources.memory_bytes = program.flash_bytes + resources.ram_bytes
        resources.threads = threads.uses
        add_memory_shares(resources, program, outside)
        if doubt:
            reason = f"this bench cannot see the stack pointer, and {doubt}"
            resources.lower_bounds |= dict.fromkeys(_HOLD_THE_STACK, reason)
        if self._ram.was_cleared:
            reason = "the firmware clears all RAM, which hides the zeros that it writes outside its sections"
            resources.lower_bounds |= dict.fromkeys(("ram_bytes", "memory_bytes"), reason)
        return MemoryFindings([_overflow(stack) for stack in stacks if stack.overflowed], threads.notes)

    def _main_stacks(self, profile: Profile, metered: range) -> list[StackUse]:
        """The first is the one that the application starts on. A kernel may move to another."""
        name, top = "the main stack", self._top
        first = [each for each in profile.main_stacks if each.span.start <= top <= each.span.stop]
        seen = [
            seen_by_pointer(name, each, self._program) for each in (*first[:1], *profile.main_stacks[-1:])
        ]
        painted = self._ram.read_back(seen[0].span.start if first else None)
        if seen:
            return list({each.span.stop: each for each in seen}.values())
        return [StackUse(name, range(top if top - 1 in metered else painted, top))]

    def _with_metered_stack(self, stacks: list[StackUse], meter: Meter, is_exact: bool) -> list[StackUse]:
        """Adds what the link library knows of the stack that calls it: its bounds, and what it painted."""
        room = meter.stack
        painted = range(room.start + STACK_GUARD_BYTES, room.stop)
        lowest = self._ram.painter.lowest_written(painted, meter.stack_fill)
        same = [stack for stack in stacks if stack.span.stop - 1 in room]
        if lowest <= painted.start + 3 and not (is_exact and same):
            raise FirmwareFailure(
                f"Stack overflow: all {len(room):,} bytes of the stack were used. Give it more."
            )
        if not same:
            return [*stacks, StackUse("the stack", range(lowest, room.stop))]
        own = max(same, key=lambda stack: len(stack.span))
        known = replace(own, limit=room.start) if is_exact else own.down_to(lowest)
        return [known if stack is own else stack for stack in stacks]

    def _with_frame_sizes(
        self, stacks: list[StackUse], work: Work, metered: range
    ) -> tuple[list[StackUse], str]:
        """Paint misses a frame that is not written in full. Also gives what frame sizes may miss."""
        program = self._program
        algorithm = [*work.entry_points, *program.functions_named("ppg_algorithm_start")]
        doubt = deepest_path(program, algorithm).doubt
        if doubt and not self._kernel:  # under a kernel, most pointers lead to other threads' code
            algorithm = [*algorithm, *pointed_at(program, reachable_functions(program, algorithm))]
        of_algorithm = deepest_path(
            program, [*algorithm, *program.functions_named(*_LINK_ENTRIES)], work.never_run
        )
        roots = [*handlers(program), *program.functions_named("main"), *([] if self._kernel else algorithm)]
        of_main = deepest_path(program, roots, work.never_run)
        main, *others = stacks
        host = next((stack for stack in stacks if stack.span.stop - 1 in metered), None)
        others = [stack.holding(of_algorithm) if stack is host else stack for stack in others]
        if host is None and self._kernel and of_algorithm.bytes > max(len(each.span) for each in stacks):
            # Which thread runs it is not known, but its stack is counted among the sections.
            room = max(program.static_ram, key=len)
            others.append(StackUse("a thread's stack", range(room.stop, room.stop)).holding(of_algorithm))
        main = main.holding(max([of_main, *[of_algorithm] * (main is host)], key=lambda path: path.bytes))
        return [main, *others], doubt if metered else of_main.doubt


def _overflow(stack: StackUse) -> Check:
    return Check(
        figure="stack_bytes",
        value=len(stack.span),
        limit=stack.span.stop - (stack.limit or 0),
        passed=False,
        set_by="image",
        reason=f"Stack overflow: {stack.name} went below its limit.",
    )
