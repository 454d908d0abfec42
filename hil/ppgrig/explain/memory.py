"""Which symbols and which stack frames are to blame for a change in memory."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from ppgrig.details import FrameChange, LocalVariable, StackFrame, SymbolChange
from ppgrig.results import Resources

Memory = Literal["flash", "ram"]

_MOST_SYMBOLS = 8
_UNNAMED = {"flash": "(strings, constants and padding)", "ram": "(the heap, and data with no symbol)"}


def growth_bytes(before: Resources, after: Resources) -> dict[str, int]:
    old, new = _sizes(before), _sizes(after)
    return {part: new[part] - old[part] for part in new if part in old}


def _sizes(resources: Resources) -> dict[str, int]:
    ram = None if resources.ram_bytes is None else resources.ram_bytes - (resources.stack_bytes or 0)
    sizes = {"flash": resources.flash_bytes, "ram": ram, "stack": resources.stack_bytes}
    return {part: size for part, size in sizes.items() if size is not None}


def symbol_changes(before: Resources, after: Resources, memory: Memory) -> list[SymbolChange]:
    """The largest growth first, and savings last."""
    old, new = _by_symbol(before, memory), _by_symbol(after, memory)
    places = {symbol.name: symbol.place for symbol in (*before.symbols, *after.symbols)}
    if before.symbols and after.symbols:
        changes = [
            SymbolChange(name=name, before=old.get(name), after=new.get(name))
            for name in _without_renamed(old, new)
        ]
        if unnamed := growth_bytes(before, after).get(memory, 0) - sum(each.change for each in changes):
            was = _sizes(before).get(memory, 0) - sum(old.values())
            changes.append(SymbolChange(name=_UNNAMED[memory], before=was, after=was + unnamed))
    else:
        changes = list(_changes_of_the_largest(old, new))
    largest = sorted((each for each in changes if each.change), key=lambda each: -abs(each.change))
    for each in largest:
        each.place = places.get(each.name, "")
    return sorted(largest[:_MOST_SYMBOLS], key=lambda each: -each.change)


def _by_symbol(resources: Resources, memory: Memory) -> dict[str, int]:
    if not resources.symbols:
        return {share.name: round(share.amount) for share in getattr(resources, f"{memory}_bytes_by_symbol")}
    return {symbol.name: size for symbol in resources.symbols if (size := getattr(symbol, f"{memory}_bytes"))}


def _without_renamed(old: Mapping[str, int], new: Mapping[str, int]) -> list[str]:
    """A symbol that came with the very size of one that went has only changed its name."""
    gone = [name for name in old if name not in new]
    kept = []
    for name, size in new.items():
        if name not in old and (former := next((each for each in gone if old[each] == size), None)):
            gone.remove(former)
        else:
            kept.append(name)
    return kept + gone


def _changes_of_the_largest(old: Mapping[str, int], new: Mapping[str, int]) -> Iterator[SymbolChange]:
    """For a baseline with only its largest symbols. One that it leaves out was smaller than all of them."""
    for name, size in new.items() if old else ():
        if name in old:
            yield SymbolChange(name=name, before=old[name], after=size)
        elif size > min(old.values()):
            yield SymbolChange(name=name, before=min(old.values()), after=size, is_before_known=False)


def frame_changes(before: Resources, after: Resources) -> list[FrameChange]:
    """The functions on the deepest path that take more of the stack than they did, most first.

    It may be another path than the baseline's. If its frames have not grown, it is the calls that are new.
    """
    frame_bytes = {symbol.name: symbol.frame_bytes for symbol in before.symbols}
    paths = (before.stack_frames, after.stack_frames)
    grown = _grown_frames(*paths, frame_bytes)
    explained = sum(change.after - (change.before or 0) for change in grown)
    return grown if 2 * explained >= _bytes(paths[1]) - _bytes(paths[0]) else _grown_frames(*paths, {})


def _grown_frames(
    before: Sequence[StackFrame], after: Sequence[StackFrame], frame_bytes: Mapping[str, int | None]
) -> list[FrameChange]:
    changes = []
    for name, frame in {frame.function: frame for frame in after}.items():
        old, new = ([each for each in path if each.function == name] for path in (before, after))
        change = FrameChange(
            function=name,
            place=frame.place,
            before=_bytes(old) if old else frame_bytes.get(name),
            after=_bytes(new),
            calls_before=sum(each.calls for each in old),
            calls_after=sum(each.calls for each in new),
            variable=_grown_variable(before, frame),
        )
        if change.after > (change.before or 0):
            changes.append(change)
    return sorted(changes, key=lambda each: (each.before or 0) - each.after)


def _bytes(frames: Sequence[StackFrame]) -> int:
    return sum(frame.bytes * frame.calls for frame in frames)


def _grown_variable(before: Sequence[StackFrame], frame: StackFrame) -> LocalVariable | None:
    old = {(each.function, each.name): each.bytes for was in before for each in was.variables}

    def growth(variable: LocalVariable) -> int:
        return variable.bytes - old.get((variable.function, variable.name), 0)

    return max((each for each in frame.variables if growth(each) > 0), key=growth, default=None)
