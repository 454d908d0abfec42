"""What the link library's meter says of the algorithm, as far as that can be believed."""

from ppgrig.bench.profiler import Profile
from ppgrig.errors import BenchFault
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.kernels import find_kernel
from ppgrig.images.target_state import Meter
from ppgrig.results import Resources

ENTRY_POINTS = ("ppg_algorithm_sample", "ppg_algorithm_estimate", "ppg_algorithm_gyro")
_METERING_FUNCTIONS = ("time_sample", "time_estimate", "time_gyro", "ppg_meter_exclude")  # in ppg_meter.c
_START = "ppg_algorithm_start"
_RAN_BACKWARDS = 1 << 31
_AGREEMENT = 0.001
_PEAKS = ("peak_cycles", "peak_sample_cycles", "peak_estimate_cycles")
_TAMPERED = (
    "The firmware writes to the cycle counter (DWT CYCCNT), which the meter reads. "
    "Let it time itself by the difference of two reads."
)


def timed_functions(program: Elf) -> list[Symbol]:
    """For a bench that can time calls itself. The meter's counter runs on while a thread is away."""
    return program.functions_named(_START, *(ENTRY_POINTS if find_kernel(program) else ()))


def metering_code(program: Elf) -> list[range]:
    """Where the meter reads the counter, as an algorithm may too. Anywhere, if the meter is not ours."""
    return [function.span for function in program.functions_named(*_METERING_FUNCTIONS)] or [
        range(0xFFFF_FFFF)
    ]


def metered_figures(
    meter: Meter, program: Elf, profile: Profile, signal_s: float, is_paced: bool
) -> tuple[Resources, float | None]:
    """With the algorithm's cycles in the whole run."""
    exact = profile.metered
    resources = Resources(
        start_cycles=_start_cycles(meter, program, profile),
        instructions_per_s=exact.instructions / signal_s if exact else None,
        peak_cycles=meter.peak_cycles,
        peak_sample_cycles=meter.peak_sample_cycles,
        peak_estimate_cycles=meter.peak_estimate_cycles,
        missed_deadlines=meter.missed_deadlines,
    )
    cycles = exact.cycles if exact else None
    ran_backwards = max(meter.peak_sample_cycles, meter.peak_estimate_cycles) >= _RAN_BACKWARDS
    if not meter.counter_moved and not ran_backwards:
        raise BenchFault(
            "The cycle counter stood still, so the run has no cycle figures. Something cleared DEMCR.TRCENA "
            "or DWT_CTRL.CYCCNTENA: close any other debugger, and see that the firmware leaves it on."
        )
    if ran_backwards or (exact and abs(meter.total_cycles - exact.cycles) > _AGREEMENT * exact.cycles):
        lost = [
            *_PEAKS,
            *["missed_deadlines"] * (not is_paced),
            *["cycles_per_s", "load_percent"] * (not exact),
        ]
        resources = resources.model_copy(update=dict.fromkeys(lost))
        resources.withheld = dict.fromkeys(lost, _TAMPERED)
        resources.recounted = ["cycles_per_s", "load_percent", "instructions_per_s", *lost]
    else:
        cycles = meter.total_cycles
    if cycles and find_kernel(program) and profile.timed_calls:
        return resources, min(cycles, _without_other_threads(resources, program, profile, signal_s))
    return resources, cycles


def _start_cycles(meter: Meter, program: Elf, profile: Profile) -> int | None:
    start = program.symbol(_START)
    if start and start.address in profile.timed_calls and profile.timed_calls[start.address].cycles:
        return profile.timed_calls[start.address].peak_cycles
    return meter.start_cycles if (meter.start_cycles or 0) < _RAN_BACKWARDS else None


def _without_other_threads(resources: Resources, program: Elf, profile: Profile, signal_s: float) -> float:
    """Lowers the figures to those of the timed calls, and gives their cycles."""
    functions = [program.symbol(name) for name in ENTRY_POINTS]
    calls = [profile.timed_calls.get(function.address) if function else None for function in functions]
    sample, estimate, gyro = (each.peak_cycles if each else 0 for each in calls)
    if not sample:
        return float("inf")  # it was inlined
    for name, peak in zip(_PEAKS, (sample + gyro + estimate, sample + gyro, estimate), strict=True):
        setattr(resources, name, min(getattr(resources, name) or peak, peak))
        resources.withheld.pop(name, None)
    instructions_per_s = sum(each.instructions for each in calls if each) / signal_s
    resources.instructions_per_s = min(resources.instructions_per_s or 0, instructions_per_s)
    return sum(each.cycles for each in calls if each)
