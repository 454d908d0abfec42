"""From a meter's counts and a profile to the figures on cycles: the algorithm's, and the whole firmware's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ppgrig.bench.profiler import Profile
from ppgrig.device.contributors import cycles_by_function, largest
from ppgrig.images.call_graph import reachable_functions
from ppgrig.images.elf import Elf, Symbol
from ppgrig.results import Resources

_UNEXPLAINED_WORTH_SHOWING = 0.05
_DEFERRED = "(interrupts that it triggers)"
# What carries readings to the rig: the link library, our ports and drivers, and a UART or a log.
_LINK = re.compile(
    r"^ppg_(?!algorithm)|^run_main_loop|^sensor_feed|us?art|serial|rtt|print[fk]|puts|^_write|log_",
    re.IGNORECASE,
)
_MUCH_OF_AWAKE, _MUCH_OF_CORE = 0.3, 0.001
_NAMED, _WORTH_NAMING = 3, 0.1
_PEAKS = ("peak_cycles", "peak_sample_cycles", "peak_estimate_cycles", "missed_deadlines")


@dataclass(frozen=True)
class Work:
    """What the algorithm did in a run."""

    entry_points: Sequence[Symbol]
    cycles: float | None
    signal_s: float
    core_hz: int
    never_run: Sequence[Symbol] = ()  # functions that this kind of run cannot reach


def add_cycles(resources: Resources, program: Elf, profile: Profile, work: Work) -> list[str]:
    """Fills in the rates of `resources`. Gives notes."""
    functions = reachable_functions(program, work.entry_points)
    resources.cycles_by_function_method = profile.method
    # A function that was inlined away, or never sampled, has an unknown cost rather than none.
    own = (work.cycles or 0) + profile.deferred_cycles
    if work.cycles:
        resources.cycles_per_s = own / work.signal_s
        resources.load_percent = 100 * resources.cycles_per_s / work.core_hz if work.core_hz else None
        shares = _shares(cycles_by_function(profile, functions), work.cycles, profile)
        resources.cycles_per_s_by_function = largest({name: n / work.signal_s for name, n in shares.items()})
    if profile.deferred_cycles:
        reason = "it leaves out the interrupts that the algorithm triggers"
        resources.lower_bounds |= dict.fromkeys((*_PEAKS, "instructions_per_s"), reason)
        resources.recounted += ["cycles_per_s", "load_percent"]
    if profile.awake_cycles is None:
        return []
    awake = max(profile.awake_cycles, own)
    everywhere = cycles_by_function(profile, (symbol for symbol in program.symbols if symbol.is_function))
    resources.awake_cycles_per_s = awake / work.signal_s
    resources.awake_cycles_per_s_by_function = largest(
        {name: n / work.signal_s for name, n in everywhere.items()}
    )
    if not work.cycles:
        return []
    roots = (each for each in program.symbols if each.is_function and _LINK.search(each.name))
    starting = reachable_functions(program, program.functions_named("ppg_algorithm_start"))
    link = cycles_by_function(profile, reachable_functions(program, roots) - functions - starting)
    outside = awake - own - (resources.start_cycles or 0) - sum(link.values())
    if outside < max(_MUCH_OF_AWAKE * awake, _MUCH_OF_CORE * work.core_hz * work.signal_s):
        return []
    explained = {*link, *(function.name for function in functions | starting)}
    others = largest({name: cycles for name, cycles in everywhere.items() if name not in explained})
    names = ", ".join(share.name for share in others[:_NAMED] if share.amount > _WORTH_NAMING * outside)
    reason = "it leaves out any work that the algorithm hands to an interrupt or a thread"
    resources.lower_bounds |= dict.fromkeys(("cycles_per_s", "load_percent"), reason)
    return [
        f"Warning: {outside / awake:.0%} of the awake time, {outside / work.signal_s:,.0f} cycles a second, "
        f"lies outside both the algorithm and the link{f', chiefly in {names}' if names else ''}. "
        "cycles_per_s leaves it out. To hold it, set a limit on awake_cycles_per_s."
    ]


def _shares(cycles: dict[str, float], total: float, profile: Profile) -> dict[str, float]:
    explained = sum(cycles.values())
    # Samples give only proportions, and the counter knows the total.
    scale = total / explained if explained and profile.method == "sampled" else 1.0
    shares = {name: scale * amount for name, amount in cycles.items()}
    if total - scale * explained > _UNEXPLAINED_WORTH_SHOWING * total:
        shares["(elsewhere)"] = total - scale * explained
    return shares | {_DEFERRED: profile.deferred_cycles}
