"""From a profile by address to one by the source's own functions and paths of calls, inlined or not."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

from ppgrig.bench.profiler import Profile
from ppgrig.details import CallPath, FunctionCost
from ppgrig.device.cycles import Work
from ppgrig.images.call_graph import reachable_functions
from ppgrig.images.code_map import Step, code_map
from ppgrig.images.elf import Elf, Symbol
from ppgrig.results import Resources

Names = tuple[str, ...]
Shares = dict[Names, float]

# A smaller path counts for its caller. These are shares of the algorithm's cycles, and of all the rest.
_LEAST_SHARE = {True: 0.0002, False: 0.005}
_MOST_ROUTES, _MOST_TAIL_CALLS = 8, 4
_NOT_METERED = "ppg_meter_exclude"
_LIBRARY_FILE = re.compile(
    r"newlib|picolibc|libgcc|libstdc\+\+|/c\+\+/|musl|compiler[-_]rt|firmware/runtime/"
)


def add_call_paths(resources: Resources, program: Elf, profile: Profile, work: Work) -> None:
    if not program.symbols:
        return
    sources = _SourceProfile(program, profile)
    entries = {sources.name(function) for function in work.entry_points}
    if profile.call_paths:
        paths = _split_at(entries, sources.followed_paths())
    else:
        paths = sources.sampled_paths(reachable_functions(program, work.entry_points), work)
    own: dict[str, float] = defaultdict(float)
    for path in paths:
        path.cycles_per_s /= work.signal_s
        path.calls_per_s = path.calls_per_s and round(path.calls_per_s / work.signal_s, 4)
        own[path.functions[-1]] += path.cycles_per_s
    resources.call_paths = [kept for side in (True, False) for kept in _without_the_least(paths, side)]
    names = dict.fromkeys(name for path in resources.call_paths for name in path.functions)
    is_described = any(sources.places.get(name) for name in entries or names)
    resources.functions = sorted(
        (sources.cost_of(name, own[name], is_described) for name in names),
        key=lambda each: -each.cycles_per_s,
    )


class _SourceProfile:
    """Its paths hold the whole run's cycles and calls, not yet those of a second."""

    def __init__(self, program: Elf, profile: Profile) -> None:
        self.places: dict[str, str] = {}
        self._profile = profile
        self._code = code_map(program)
        self._own: dict[Symbol, Shares] = defaultdict(lambda: defaultdict(float))  # by what is inlined there
        self._exits: dict[Symbol, list[tuple[Step, float]]] = defaultdict(list)  # with how often each ran
        self._by_line: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for address, cycles in profile.cycles_by_address.items():
            if cycles and (function := self._code.function_at(address)):
                self._share_out(function, address, cycles)

    def name(self, function: Symbol) -> str:
        scope = self._code.debug.scope_of(function)
        self.places[scope.name] = scope.place
        return scope.name

    def cost_of(self, name: str, cycles_per_s: float, is_described: bool) -> FunctionCost:
        """Where the user's own code `is_described` by debug information, what has none is a library's."""
        place, lines = self.places.get(name, ""), self._by_line[name]
        return FunctionCost(
            function=name,
            place=place,
            cycles_per_s=round(cycles_per_s, 1),
            busiest_place=max(lines, key=lines.__getitem__, default=""),
            is_library=name.startswith("__") or bool(_LIBRARY_FILE.search(place) if place else is_described),
        )

    def followed_paths(self) -> Iterator[CallPath]:
        """The bench saw every real call. Inlined functions are put in by how often each place ran."""
        named: dict[tuple[int, ...], Shares] = {}
        for addresses, calls, cycles in sorted(self._profile.call_paths):
            caller = self._code.function_at(addresses[-2]) if len(addresses) > 1 else None
            function = self._code.function_at(addresses[-1])
            name = self.name(function) if function else f"{addresses[-1]:#010x}"
            ways = _as_shares(self._routes(caller, function) if caller and function else {})
            found: Shares = defaultdict(float)
            for before, share in named.get(addresses[:-1], {(): 1.0}).items():
                for between, part in ways.items():
                    found[_without_recursion((*before, *between), name)] += share * part
            named[addresses] = _as_shares(found)
            for names, share in named[addresses].items():
                yield from self._own_paths(names, function, share * cycles, share * calls)

    def sampled_paths(self, algorithm: Collection[Symbol], work: Work) -> list[CallPath]:
        """Samples do not show the caller, so a function stands under one only if it has no other."""
        callers: dict[Symbol, set[tuple[Symbol, Names]]] = defaultdict(set)
        for caller in algorithm:
            for step in self._code.steps(caller):
                if step.target and step.target != caller and step.target not in work.entry_points:
                    callers[step.target].add((caller, self._inlined(step)))
        # Samples give only proportions, and the counter knows the total.
        sampled = sum(sum(own.values()) for function, own in self._own.items() if function in algorithm)
        scale = work.cycles / sampled if work.cycles and sampled else 1.0
        paths = []
        for function, own in list(self._own.items()):
            names: Names = (self.name(function),)
            outer = function
            while len(callers[outer]) == 1 and self.name(next(iter(callers[outer]))[0]) not in names:
                ((outer, between),) = callers[outer]
                names = (self.name(outer), *between, *names)
            cycles = sum(own.values()) * (scale if function in algorithm else 1)
            for path in self._own_paths(names, function, cycles, None):
                path.in_algorithm = function in algorithm
                paths.append(path)
        return paths

    def _share_out(self, function: Symbol, address: int, cycles: float) -> None:
        """An exact profile counts by block, which may hold several lines and inlined functions."""
        block = list(self._code.block_at(function, address))[: None if self._profile.method == "exact" else 1]
        if not block:
            return
        turns, own_name = cycles / sum(step.cycles for step in block), self.name(function)
        for step in block:
            inlined = self._inlined(step)
            self._own[function][inlined] += turns * step.cycles
            self._by_line[inlined[-1] if inlined else own_name][step.line] += turns * step.cycles
        if block[-1].is_call or block[-1].target:
            self._exits[function].append((block[-1], turns))

    def _inlined(self, step: Step) -> Names:
        for scope in step.inlined:
            self.places[scope.name] = scope.place
        return tuple(scope.name for scope in step.inlined)

    def _own_paths(
        self, names: Names, function: Symbol | None, cycles: float, calls: float | None
    ) -> Iterator[CallPath]:
        shares = _as_shares(self._own.get(function, {}) if function else {}, most=None)
        for inlined, share in {(): 0.0, **shares}.items():
            yield CallPath(
                functions=[*names, *inlined],
                cycles_per_s=share * cycles,
                calls_per_s=None if inlined else calls,
            )

    def _routes(self, caller: Symbol, callee: Symbol, tail_calls: int = 0) -> Shares:
        """The functions between the two that left no frame, being inlined or ending in a tail call."""
        routes: Shares = defaultdict(float)
        exits = [(step, turns) for step, turns in self._exits[caller] if step.is_call != bool(tail_calls)]
        for step, turns in exits:
            if step.target == callee:
                routes[self._inlined(step)] += turns
            elif step.target and tail_calls < _MOST_TAIL_CALLS:
                for rest, further in self._routes(step.target, callee, tail_calls + 1).items():
                    routes[(*self._inlined(step), self.name(step.target), *rest)] += min(turns, further)
        return routes or {self._inlined(step): turns for step, turns in exits if step.target is None}


def _as_shares(amounts: Shares, most: int | None = _MOST_ROUTES) -> Shares:
    largest = Counter(amounts).most_common(most)
    total = sum(amount for _, amount in largest)
    return {names: amount / total for names, amount in largest} if total else {(): 1.0}


def _without_recursion(callers: Names, name: str) -> Names:
    return (*callers[: callers.index(name) if name in callers else None], name)


def _split_at(entries: Collection[str], paths: Iterator[CallPath]) -> list[CallPath]:
    """The algorithm's paths start at its entry points."""
    found = list(paths)
    for path in found:
        first = next((index for index, name in enumerate(path.functions) if name in entries), None)
        path.in_algorithm = first is not None and _NOT_METERED not in path.functions
        if path.in_algorithm:
            path.functions = path.functions[first:]
    return found


def _without_the_least(paths: Sequence[CallPath], in_algorithm: bool) -> list[CallPath]:
    """One side's paths, each once."""
    paths = [path for path in paths if path.in_algorithm == in_algorithm]
    totals: Shares = defaultdict(float)
    for path in paths:
        for depth in range(len(path.functions) + 1):
            totals[tuple(path.functions[:depth])] += path.cycles_per_s
    kept: dict[Names, CallPath] = {}
    for path in paths:
        names = tuple(path.functions)
        while len(names) > 1 and totals[names] <= _LEAST_SHARE[in_algorithm] * totals[()]:
            names = names[:-1]
        if names not in kept:
            kept[names] = CallPath(functions=list(names), cycles_per_s=0, in_algorithm=in_algorithm)
        kept[names].cycles_per_s += path.cycles_per_s
        if path.calls_per_s and len(names) == len(path.functions):
            kept[names].calls_per_s = round((kept[names].calls_per_s or 0) + path.calls_per_s, 4)
    for path in kept.values():
        path.cycles_per_s = round(path.cycles_per_s, 1)
    return [kept[names] for names in sorted(kept)]
