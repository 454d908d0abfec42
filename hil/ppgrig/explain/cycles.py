"""Which functions are to blame for a change in cycles."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from ppgrig.details import CallPath, FunctionChange, FunctionCost
from ppgrig.results import Resources

_MOST_FUNCTIONS = 8
_LEAST_SHARE = {"exact": 0.0005, "sampled": 0.01}  # of all cycles; a sampled profile scatters by more
_SAME_COST = 0.05
_LEAST_RENAMED_SHARE = 0.002


@dataclass
class _Node:
    own: float = 0.0
    calls: float | None = None
    children: dict[str, "_Node"] = field(default_factory=dict)

    @property
    def total(self) -> float:
        return self.own + sum(child.total for child in self.children.values())


def function_changes(before: Resources, after: Resources, whole_firmware: bool) -> list[FunctionChange]:
    """The largest growth first, and savings last."""
    if before.call_paths and after.call_paths:
        changes = _Blame(before, after, whole_firmware).changes()
    else:
        changes = _changes_of_the_largest(before, after)
    total = max(before.cycles_per_s or 0, after.cycles_per_s or 0)
    least = total * _LEAST_SHARE[after.cycles_by_function_method or "exact"]
    largest = sorted(
        (each for each in changes if abs(each.change) > least), key=lambda each: -abs(each.change)
    )
    return sorted(largest[:_MOST_FUNCTIONS], key=lambda each: -each.change)


def _changes_of_the_largest(before: Resources, after: Resources) -> Iterator[FunctionChange]:
    """For a baseline with only its largest functions. One that it leaves out cost less than all of them."""
    old, new = ({s.name: s.amount for s in each.cycles_per_s_by_function} for each in (before, after))
    places = {function.function: function.place for function in after.functions}
    unlisted = max((before.cycles_per_s or 0) - sum(old.values()), 0)
    at_most = min([unlisted, *old.values()])
    for name, cycles in new.items() if old else ():
        if name in old or cycles > at_most:
            yield FunctionChange(
                function=name,
                place=places.get(name, ""),
                change=cycles - old.get(name, at_most),
                own_before=old.get(name),
                own_after=cycles,
                busiest_place=_busiest_place_within(name, after),
            )


def _busiest_place_within(name: str, resources: Resources) -> str:
    """Such a baseline counts an inlined function for the one that holds it."""
    real = {symbol.name for symbol in resources.symbols}
    cycles: dict[str, float] = defaultdict(float)
    for path in resources.call_paths:
        if [each for each in path.functions if each in real][-1:] == [name]:
            cycles[path.functions[-1]] += path.cycles_per_s
    busiest = max(cycles, key=cycles.__getitem__, default="")
    place = next((each.busiest_place for each in resources.functions if each.function == busiest), "")
    return f"{place}, in {busiest}" if place and busiest != name else place


class _Blame:
    """Walks both call trees together, so that a function is not blamed for being called more often."""

    def __init__(self, before: Resources, after: Resources, whole_firmware: bool) -> None:
        self._old = {function.function: function for function in before.functions}
        self._new = {function.function: function for function in after.functions}
        sizes = {symbol.name: symbol.flash_bytes for symbol in before.symbols}
        self._same_size = {
            symbol.name for symbol in after.symbols if sizes.get(symbol.name) == symbol.flash_bytes
        }
        self._own: dict[str, float] = defaultdict(float)
        self._in_callees: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._by_caller: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._former_names: dict[str, str] = {}
        self._counts_calls = after.cycles_by_function_method == "exact"
        self._old_names = {*self._old, *sizes}
        self._new_names = {*self._new, *(symbol.name for symbol in after.symbols)}
        # A profile leaves out its smallest functions, so one of those may only seem to have gone.
        self._least_renamed = _LEAST_RENAMED_SHARE * (after.cycles_per_s or 0)
        old, new = (_tree(each.call_paths, whole_firmware) for each in (before, after))
        self._walk("", "", old, new, 1.0)

    def changes(self) -> Iterator[FunctionChange]:
        for name in filter(None, dict.fromkeys([*self._own, *self._in_callees])):
            old, new = self._old.get(self._former_names.get(name, name)), self._new.get(name)
            callees, callers = self._in_callees[name], self._by_caller[name]
            change = self._own[name] + sum(callees.values())
            notable = [callee for callee in callees if callees[callee] * change > 0.1 * change**2]
            is_as_it_was = not self._counts_calls and name in self._same_size and not notable and callers
            known = new or old
            yield FunctionChange(
                function=name,
                place=known.place if known else "",
                change=round(change, 1),
                own_before=old.cycles_per_s if old else None,
                own_after=new.cycles_per_s if new else None,
                in_callees={n: round(callees[n], 1) for n in sorted(notable, key=lambda n: -abs(callees[n]))},
                busiest_place=new.busiest_place if new else "",
                former_name=self._former_names.get(name, ""),
                caller=max(callers, key=lambda caller: abs(callers[caller])) if is_as_it_was else "",
            )

    def _walk(self, name: str, caller: str, old: _Node, new: _Node, scale: float) -> None:
        """`scale` is how much more often this path is taken, which its callers have been charged for."""
        self._own[name] += new.own - scale * old.own
        self._by_caller[name][caller] += new.own - scale * old.own
        for callee, was, now in self._pairs(old.children, new.children):
            if name and self._belongs_to_its_caller(callee, was, now):
                self._in_callees[name][callee] += now.total - scale * was.total
            elif name and was.calls and now.calls:
                self._in_callees[name][callee] += (now.calls / was.calls - scale) * was.total
                self._walk(callee, name, was, now, now.calls / was.calls)
            else:
                self._walk(callee, name, was, now, scale)

    def _belongs_to_its_caller(self, callee: str, was: _Node, now: _Node) -> bool:
        known = self._new.get(callee) or self._old.get(callee)
        is_new_call = not (was.total and now.total) and callee in self._same_size
        return is_new_call or (known is not None and known.is_library)

    def _pairs(
        self, old: Mapping[str, _Node], new: Mapping[str, _Node]
    ) -> Iterator[tuple[str, _Node, _Node]]:
        gone = {name: node for name, node in old.items() if name not in self._new_names and name in self._old}
        came = [name for name in new if name not in self._old_names and name in self._new]
        for name, node in new.items():
            if name in came and (former := self._former(name, node, gone, len(came) == 1)):
                self._former_names[name] = former
                yield name, gone.pop(former), node
            else:
                yield name, old.get(name, _Node()), node
        renamed = {self._former_names.get(name) for name in new}
        yield from ((name, node, _Node()) for name, node in old.items() if name not in {*new, *renamed})

    def _former(self, name: str, node: _Node, gone: Mapping[str, _Node], is_alone: bool) -> str | None:
        """A function of the same caller that has gone, and that stood on the same line or cost the same."""
        new = self._new[name]
        for former, was in gone.items():
            old = self._old[former]
            same_cost = abs(was.total - node.total) <= _SAME_COST * was.total
            only_swap = (
                is_alone and len(gone) == 1 and _file(old) == _file(new) and was.total > self._least_renamed
            )
            if not (old.is_library or new.is_library) and (
                same_cost or only_swap or old.place == new.place != ""
            ):
                return former
        return None


def _file(function: FunctionCost) -> str:
    return function.place.rpartition(":")[0]


def _tree(paths: Iterable[CallPath], whole_firmware: bool) -> _Node:
    root = _Node()
    for path in paths:
        if path.in_algorithm or whole_firmware:
            node = root
            for name in path.functions:
                node = node.children.setdefault(name, _Node())
            node.own, node.calls = node.own + path.cycles_per_s, path.calls_per_s
    return root
