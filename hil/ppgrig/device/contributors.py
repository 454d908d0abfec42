"""The largest users of an image's cycles and memory."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from ppgrig.bench.profiler import Profile
from ppgrig.images.call_graph import reachable_functions
from ppgrig.images.elf import Elf, Symbol
from ppgrig.images.source_map import SourceMap
from ppgrig.results import Resources, Share

_MOST_SHARES = 8
_UNEXPLAINED_WORTH_SHOWING = 0.05


def cycles_by_function(program: Elf, profile: Profile, entry_points: Iterable[Symbol]) -> dict[str, float]:
    """The cycles spent in the entry points and in all that they call, each without its own callees."""
    functions = reachable_functions(program, entry_points)
    cycles: dict[str, float] = {}
    for address, amount in profile.cycles_by_address.items():
        for function in functions:
            if 0 <= address - function.address < function.size:
                cycles[function.name] = cycles.get(function.name, 0) + amount
                break
    return cycles


def complete_resources(
    resources: Resources, program: Elf, profile: Profile, cycles: Mapping[str, float], signal_s: float
) -> None:
    """Adds what follows from the image itself and from the profile."""
    total, explained = (resources.cycles_per_s or 0) * signal_s, sum(cycles.values())
    # Samples give only proportions, and the counter knows the total.
    scale = total / explained if explained and profile.method == "sampled" else 1.0
    rates = {name: scale * amount / signal_s for name, amount in cycles.items()}
    if total - scale * explained > _UNEXPLAINED_WORTH_SHOWING * total:
        rates["(elsewhere)"] = (total - scale * explained) / signal_s
    resources.cycles_per_s_by_function = _largest(rates)
    resources.cycles_by_function_method = profile.method
    resources.ram_bytes_by_symbol, resources.flash_bytes_by_symbol, resources.memory_bytes_by_file = _memory(
        program
    )
    resources.flash_bytes = program.flash_bytes
    if resources.ram_bytes is not None:
        resources.memory_bytes = program.flash_bytes + resources.ram_bytes


@lru_cache(maxsize=8)  # reading the debug information takes longer than a short run
def _memory(program: Elf) -> tuple[list[Share], list[Share], list[Share]]:
    sources = SourceMap(program)
    symbols = sources.memory_by_symbol()
    return (
        _largest({use.name: use.ram_bytes for use in symbols}),
        _largest({use.name: use.flash_bytes for use in symbols}),
        _largest({use.name: use.ram_bytes + use.flash_bytes for use in sources.memory_by_file()}),
    )


def _largest(amounts: Mapping[str, float]) -> list[Share]:
    ranked = sorted(amounts.items(), key=lambda item: (-item[1], item[0]))
    return [Share(name=name, amount=round(amount, 1)) for name, amount in ranked[:_MOST_SHARES] if amount]
