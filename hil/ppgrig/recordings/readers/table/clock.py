"""A table's time column in seconds, checked against the rate that the user gave."""

from dataclasses import dataclass

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import bursts, clocks, limits, names
from ppgrig.recordings.readers.table.cells import Table
from ppgrig.recordings.readers.table.evidence import JUDGED_ROWS
from ppgrig.recordings.readers.table.stated import stated_rate_hz
from ppgrig.recordings.readers.table.values import DAY_S
from ppgrig.recordings.readers.timebase import Timebase, typical_step
from ppgrig.samples import FloatArray

_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9, "days": 1 / DAY_S}
_FASTEST_INFERRED_HZ = 1100  # keeps the units' ranges apart
_LONGEST_STEP_BACK_S = 0.9
_COUNTER_BITS = (8, 16, 24, 32)
_SLOW_STEPS_S = (0.02, 20.0)  # between the rows of a strap's file


@dataclass(frozen=True)
class Stamps:
    seconds: FloatArray | None  # None if the column cannot give a rate
    notes: tuple[str, ...] = ()
    inferred_unit: str | None = None


def best_time(table: Table, roles: list[names.Role]) -> int | None:
    columns = [index for index, role in enumerate(roles) if role == "time"]
    return columns[0] if len(columns) == 1 else min(columns, key=lambda i: _time_rank(table, i), default=None)


def _time_rank(table: Table, index: int) -> tuple[bool, bool, bool, int, bool]:
    """Best first: not empty, no mere row number, no counter that wraps, a known unit, and never repeated."""
    column = table.cells[index]
    known = column[np.isfinite(column)]
    steps = np.diff(known[:JUDGED_ROWS])
    has_unit = index in table.layout.clocks or names.units_per_second(table.names[index]) is not None
    return (
        known.size < column.size / 100,
        bool(np.all(steps == 1) or not steps.any()),
        index not in table.layout.clocks and _wrap(known) is not None,
        0 if has_unit else 1 if _unix_unit(column) else 2,
        not steps.all() or known.size < column.size,
    )


def _unix_unit(column: FloatArray) -> float | None:
    """The units in a second, if the column holds Unix time."""
    first = column[np.isfinite(column).argmax()]
    return next(
        (p for p in (1, 1e3, 1e6, 1e9) if clocks.UNIX_TIMES_S[0] < first / p < clocks.UNIX_TIMES_S[1]), None
    )


def _wrap(counts: FloatArray) -> float | None:
    """The count at which a counter starts again, if it does."""
    steps = np.diff(counts)
    if not steps.size or counts.min() < 0 or steps.min() >= 0:
        return None
    top = next((2.0**bits for bits in _COUNTER_BITS if counts.max() < 2**bits), 0.0)
    falls = steps[steps < -top / 2]
    return top if top and falls.size and np.all(falls + top <= 4 * max(np.median(steps), 1)) else None


def rough_rate_hz(table: Table, roles: list[names.Role], column: int) -> float | None:
    """How often a column has a value, by the stamps or by what the file states."""
    own = table.take(np.flatnonzero(np.isfinite(table.cells[column]))[: 10 * JUDGED_ROWS])
    time = best_time(own, roles)
    try:
        seconds = None if time is None or own.lines.size < 3 else read_stamps(own, time, None).seconds
    except InputError:
        return None
    return stated_rate_hz(table) if seconds is None else 1 / abs(typical_step(seconds) or np.inf)


def _wall_column(
    table: Table, roles: list[names.Role], time: int | None
) -> tuple[FloatArray, clocks.Kind] | None:
    """The stamps that tell the date or the time of day: the chosen ones if they do, or else any."""
    for index in sorted((i for i, role in enumerate(roles) if role == "time"), key=lambda i: i != time):
        column = _fill_blanks(table.cells[index])
        is_clock = index in table.layout.clocks
        if is_clock or (per_second := _unix_unit(column)):
            seconds = _unwrap(column) if is_clock else column / (per_second or 1)
            kind = clocks.kind_of(seconds[0], is_written_as_time=is_clock, zoned=table.layout.zoned)
            if clocks.is_wall(kind) and np.ptp(seconds) > 0:
                return seconds, kind
    return None


def wall_clock(
    table: Table, roles: list[names.Role], time: int | None, seconds: FloatArray, timebase: Timebase
) -> clocks.Clock:
    """The clock by which another file's stamps are placed."""
    stamps_s, kind = _wall_column(table, roles, time) or (seconds, "elapsed")
    return clocks.Clock(kind, np.maximum.accumulate(bursts.spread(stamps_s)), timebase.times_s)


def slow_stamps(table: Table, roles: list[names.Role]) -> tuple[FloatArray, clocks.Kind] | None:
    """The stamps of a strap's or another sensor's file, whose rows may be seconds apart."""
    time = best_time(table, roles)
    if time is None or table.lines.size < 2:
        return None
    column = _fill_blanks(table.columns([time])[0])
    if found := _wall_column(table, roles, time):
        return found
    if time in table.layout.clocks:
        return _unwrap(column), "elapsed"
    step = abs(column[-1] - column[0]) / (column.size - 1)
    is_slow = not set(names.AXES + names.GYRO_AXES).intersection(roles)
    least, most = _SLOW_STEPS_S if is_slow else (1 / _FASTEST_INFERRED_HZ, 0.9)
    fitting = (p for p in (1, 1e3, 1e6, 1e9) if least <= step / p < most)
    per_second = names.units_per_second(table.names[time]) or next(fitting, None)
    return (column / per_second, "elapsed") if per_second else None


def missing_stamps(table: Table) -> Stamps:
    """For a table with no usable time column: says so if one is headed as such."""
    for index, (line, cell) in table.unreadable.items():
        if names.role(table.names[index]) == "time":
            where = f"line {line}, column '{table.names[index]}'"
            return Stamps(None, (f"{where}: {cell[:40]!r} is neither a number nor a time like 13:58:02.5.",))
    return Stamps(None)


def read_stamps(table: Table, index: int, rate_hz: float | None) -> Stamps:
    name = table.names[index]
    times = _fill_blanks(table.columns([index])[0])
    is_clock = index in table.layout.clocks
    if is_clock:
        times = _unwrap(times)
    elif top := _wrap(times):
        times = np.unwrap(times, period=top)
    step = typical_step(times)
    per_second = 1.0 if is_clock else names.units_per_second(name)
    counts_rows = per_second is None and abs(step - 1) < 1e-6
    if step == 0 or counts_rows or not np.isfinite(step):
        return Stamps(None, (f"'{name}' {'only counts the rows' if counts_rows else 'does not advance'}.",))
    if np.count_nonzero(np.diff(times)) < 2:  # dates that a spreadsheet has cut to the minute
        return Stamps(None, (f"'{name}' is too coarse to give a rate.",))
    notes: tuple[str, ...] = ()
    unit = None
    if per_second is None:
        unit = _infer_unit(name, abs(step), rate_hz)
        per_second, notes = (
            _UNITS[unit],
            (f"'{name}' has no unit; from its steps it is taken to be in {unit}.",),
        )
    seconds = _from_clock_digits(times / per_second)
    _refuse_steps_back(np.sign(step) * seconds, table, name)
    return Stamps(seconds, notes, unit)


def _from_clock_digits(seconds: FloatArray) -> FloatArray:
    """A time of day without its colons goes from 135959.9 to 140000.0."""
    if seconds[0] < 100 or not np.any(np.diff(seconds) > 39) or np.any(seconds % 100 >= 60):
        return seconds
    leaps = np.diff(seconds // 100) > 0
    if np.any(seconds[:-1][leaps] % 100 < 59) or np.any(seconds[1:][leaps] % 100 > 1):
        return seconds
    return _unwrap(seconds // 10_000 % 100 * 3600 + seconds // 100 % 100 * 60 + seconds % 100)


def _fill_blanks(times: FloatArray) -> FloatArray:
    """A row with no stamp shares the one before it."""
    known = np.isfinite(times)
    if not times.all() and np.all((times == 0) | ~(times < clocks.UNIX_TIMES_S[0])):
        known &= times != 0  # among Unix times, as it is before a clock has been set
    if known.all():
        return times
    return times[np.maximum.accumulate(np.where(known, np.arange(times.size), known.argmax()))]


def _unwrap(times_s: FloatArray) -> FloatArray:
    """Carries a time of day past midnight, and mm:ss past the hour."""
    period_s = 3600 if times_s.max() < 3600 else DAY_S
    if np.ptp(times_s) > DAY_S:
        return times_s
    wraps = np.diff(times_s, prepend=times_s[0]) < -period_s / 2
    return times_s + period_s * np.cumsum(wraps)


def _infer_unit(name: str, step: float, rate_hz: float | None) -> str:
    slowest_hz, fastest_hz = limits.MIN_RATE_HZ * 0.99, float(_FASTEST_INFERRED_HZ)
    if rate_hz is not None:
        slowest_hz, fastest_hz = min(slowest_hz, rate_hz / 2), max(fastest_hz, rate_hz * 2)
    for unit, per_second in _UNITS.items():
        if slowest_hz <= per_second / step <= fastest_hz:
            return unit
    raise InputError(
        f"'{name}' has no unit, and its step of {step:.4g} is no PPG's sample period in s, ms, µs or ns. "
        "Head it time_s or time_ms, or give --time none --rate HZ."
    )


def _refuse_steps_back(times_s: FloatArray, table: Table, name: str) -> None:
    back = np.flatnonzero(np.diff(times_s) < -_LONGEST_STEP_BACK_S)
    if back.size:
        row = back[0] + 1
        raise InputError(
            f"line {table.lines[row]}, column '{name}': "
            f"time goes back by {times_s[row - 1] - times_s[row]:.4g} s. "
            "Sort the rows by time, or split the file there."
        )
