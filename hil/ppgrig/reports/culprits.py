"""A sentence for each function, symbol, frame or span of signal that is to blame."""

from collections.abc import Sequence
from itertools import zip_longest

from ppgrig.details import Crash, Departure, FrameChange, FunctionChange, StackFrame, SymbolChange
from ppgrig.reports.wording import counted, number

_CALLEES_NAMED = 2


def describe_function(change: FunctionChange) -> str:
    parts = [f"{change.change:+,.0f} cycles a second"]
    own_change = (change.own_after or 0) - (change.own_before or 0)
    if change.former_name:
        parts.append(f"it was named {change.former_name}")
    if change.own_after is None:
        parts.append("it has gone from the profile")
    elif change.own_before is None:
        parts.append("the baseline's profile does not have it")
    elif not change.in_callees or abs(own_change) > 0.1 * abs(change.change):
        parts.append(f"its own went from {change.own_before:,.0f} to {change.own_after:,.0f}")
    callees = list(change.in_callees.items())[:_CALLEES_NAMED]
    parts += [f"{cycles:+,.0f} in its calls of {name}" for name, cycles in callees]
    if change.busiest_place and own_change > 0.5 * change.change > 0:
        parts.append(f"its busiest line is {change.busiest_place}")
    if change.caller and change.change > 0:
        parts.append(f"its size is unchanged, so look also at what {change.caller} gives it")
    return f"{_at(change.function, change.place)}: {'; '.join(parts)}."


def describe_symbol(change: SymbolChange) -> str:
    if not change.is_before_known:
        what = f"{change.after:,} bytes; it is new, or was at most {change.before:,}"
    elif change.before is None:
        what = f"{change.change:+,} bytes; it is new"
    elif change.after is None:
        what = f"{change.change:+,} bytes; it has gone"
    else:
        what = f"{change.change:+,} bytes, from {change.before:,} to {change.after:,}"
    return f"{_at(change.name, change.place)}: {what}."


def describe_frame(change: FrameChange, has_baseline: bool) -> str:
    growth = change.after - (change.before or 0)
    if not has_baseline:
        size = f"{change.after:,} bytes"
    elif change.before is None:
        size = f"{change.after:,} bytes, new on the deepest path"
    else:
        size = f"{growth:+,} bytes, from {change.before:,} to {change.after:,}"
    if change.calls_after > 1:
        before = f", against {change.calls_before}" if change.calls_before else ""
        size += f", in a recursion {counted(change.calls_after, 'call')} deep{before}"
    variable = change.variable
    if variable is None:
        return f"{_at(change.function, change.place)}: {size}."
    holding = f"its variable {_at(variable.name, variable.place)} takes {variable.bytes:,} bytes"
    if variable.function == change.function:
        return f"{_at(change.function, change.place)}: {size}; {holding}."
    return f"{variable.function}: {holding}. It is inlined into {_at(change.function, change.place)}: {size}."


def stack_table(before: Sequence[StackFrame], after: Sequence[StackFrame]) -> list[str]:
    """Lines for a fixed-width font."""
    columns = [
        [
            title,
            *(_frame_cell(frame) for frame in path),
            f"{sum(f.bytes * f.calls for f in path):>7,}  in all",
        ]
        for title, path in (("The deepest path in the baseline:", before), ("The deepest path now:", after))
        if path
    ]
    width = max(map(len, columns[0]), default=0) if columns else 0
    return [
        "   ".join(cell.ljust(width) for cell in row).rstrip() for row in zip_longest(*columns, fillvalue="")
    ]


def _frame_cell(frame: StackFrame) -> str:
    calls = f" ({frame.calls} calls of {frame.bytes:,})" if frame.calls > 1 else ""
    return f"{frame.bytes * frame.calls:>7,}  {frame.function}{calls}"


def describe_departure(scenario: str, span: Departure) -> str:
    when = ", ".join([f"from {number(span.start_s)} to {number(span.end_s)} s", *span.activities])
    said = "no reading" if span.bpm is None else f"{span.bpm:.1f} bpm"
    if span.from_baseline:
        was = "none" if span.baseline_bpm is None else f"{span.baseline_bpm:.1f}"
        said += f", where the baseline had {was}"
    reference = "" if span.reference_bpm is None else f"; the reference is {span.reference_bpm:.1f}"
    return f"{scenario}, {when}: {said}{reference}."


def describe_crash_time(crash: Crash) -> str:
    if crash.t_s is None:
        return "before the signal began"
    return f"{'at' if crash.is_time_exact else 'after'} {number(round(crash.t_s, 2))} s of signal"


def backtrace_lines(crash: Crash) -> list[str]:
    return [
        f"#{index:<2} {_at(each.function, each.place)}{f', {each.calls:,} times' if each.calls > 1 else ''}"
        for index, each in enumerate(crash.backtrace)
    ]


def _at(name: str, place: str) -> str:
    return f"{name} ({place})" if place else name
