"""A table's time column in seconds, checked against the rate that the user gave."""

from dataclasses import dataclass

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import limits, names
from ppgrig.recordings.readers.table.cells import Table
from ppgrig.recordings.readers.table.values import DAY_S
from ppgrig.recordings.readers.timebase import typical_step
from ppgrig.samples import FloatArray

RATE_AGREEMENT = 0.02
_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9, "days": 1 / DAY_S}
_FASTEST_INFERRED_HZ = 1100  # keeps the units' ranges apart
_LONGEST_STEP_BACK_S = 0.9


@dataclass(frozen=True)
class Stamps:
    seconds: FloatArray | None  # None if the column cannot give a rate
    notes: tuple[str, ...] = ()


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
    step = typical_step(times)
    per_second = 1.0 if is_clock else names.units_per_second(name)
    counts_rows = per_second is None and abs(step - 1) < 1e-6
    if step == 0 or counts_rows or not np.isfinite(step):
        return Stamps(None, (f"'{name}' {'only counts the rows' if counts_rows else 'does not advance'}.",))
    if np.count_nonzero(np.diff(times)) < 2:  # dates that a spreadsheet has cut to the minute
        return Stamps(None, (f"'{name}' is too coarse to give a rate.",))
    notes: tuple[str, ...] = ()
    if per_second is None:
        unit = _infer_unit(name, abs(step), rate_hz)
        per_second, notes = (
            _UNITS[unit],
            (f"'{name}' has no unit; from its steps it is taken to be in {unit}.",),
        )
    _refuse_steps_back(np.sign(step) * times / per_second, table, name)
    return Stamps(times / per_second, notes)


def _fill_blanks(times: FloatArray) -> FloatArray:
    """A row with no stamp shares the one before it."""
    known = np.isfinite(times)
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
        "Head it time_s or time_ms, or remove it and give --rate HZ."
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
