"""Tables of heart rates, of beats or of an ECG, and Polar Flow's export."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import clocks, names
from ppgrig.recordings.readers.gaps import fill_ppg
from ppgrig.recordings.readers.references import ecg
from ppgrig.recordings.readers.references.track import Track, beats_track
from ppgrig.recordings.readers.table import values
from ppgrig.recordings.readers.table.cells import Table
from ppgrig.recordings.readers.table.clock import best_time, read_stamps, slow_stamps, wall_clock
from ppgrig.recordings.readers.table.layout import split
from ppgrig.recordings.readers.table.roles import column_roles
from ppgrig.recordings.readers.table.stated import stated_rate_hz
from ppgrig.recordings.readers.timebase import even_timebase, fit_timebase
from ppgrig.recordings.readers.waveform import within_bpm_range
from ppgrig.samples import FloatArray

_INTERVALS_S = (0.25, 2.0)
_RUN_TOGETHER_S = 100  # "612 598" reads as one number with its thousands grouped
_INTERVAL_NAME = re.compile(r"interval|beat|r-r", re.IGNORECASE)


def heart_roles(table: Table, path: Path, *, is_reference: bool) -> list[names.Role]:
    """In a file that is known to be a reference, a column needs no name."""
    roles = column_roles(table, path)
    has_rates = "bpm" in roles
    for index, role in enumerate(roles):
        is_free = is_reference and role == "unknown" and "interval" not in roles
        if has_rates and not _INTERVAL_NAME.search(table.names[index]):
            is_free = False  # a pace or an altitude may be as large as an interval
        if role == "interval" or is_free:
            if as_intervals_s(table.cells[index]) is not None:
                roles[index] = "interval"
            elif is_free and "bpm" not in roles and within_bpm_range(table.cells[index]):
                roles[index] = "bpm"
            elif not is_free:
                roles[index] = "other"  # RR is also a rate of breathing
    return roles


def as_intervals_s(column: FloatArray) -> FloatArray | None:
    given = column[column > 0]
    usual = float(np.median(given)) if given.size else 0.0
    per_second = next((p for p in (1, 1e3, 1e6) if _INTERVALS_S[0] <= usual / p <= _INTERVALS_S[1]), None)
    return np.where(column > 0, column / per_second, np.nan) if per_second else None


def read_track(table: Table, path: Path) -> Track:
    roles = heart_roles(table, path, is_reference=True)
    found = None
    if "interval" in roles:
        found = _beats(table, roles, path)
    if found is None and "ecg" in roles:
        found = _ecg(table, roles, path)
    if found is None and "bpm" in roles:
        found = _rates(table, roles, path)
    if found is None and len(roles) == 1:
        found = _beat_times(table, path)
    if found is None:
        table.columns([index for index, role in enumerate(roles) if role == "interval"])  # names a bad cell
        raise InputError(
            "it holds no heart rates, beat intervals or clear ECG. Head its columns time_s and one of "
            f"hr_bpm, rr_ms or ecg. Its columns: {', '.join(table.names)}."
        )
    return found


def _stamps(table: Table, roles: list[names.Role]) -> tuple[FloatArray, clocks.Kind] | None:
    found = slow_stamps(table, roles)
    if found and found[1] == "elapsed" and (start := _polar_flow_start(table)):
        return found[0] + start[0], start[1]
    return found


def _polar_flow_start(table: Table) -> tuple[float, clocks.Kind] | None:
    """Two lines of summary stand above the samples. The date is the day first or the year first."""
    rows = split([line for line in table.layout.preamble if line.strip()], table.layout.separator)
    for heads, cells in pairwise(rows):
        summary = {head.strip().lower(): cell.strip() for head, cell in zip(heads, cells, strict=False)}
        if "date" in summary and "start time" in summary:
            day = re.sub(r"^(\d\d?)[-.](\d\d?)[-.](\d{4})$", r"\3-\2-\1", summary["date"])
            if start_s := values.clock_s(f"{day} {summary['start time']}"):
                return start_s, "local" if start_s > clocks.DAY_S else "day"
    return None


def _beats(table: Table, roles: list[names.Role], path: Path) -> Track | None:
    index = roles.index("interval")
    intervals_s = None if index in table.unreadable else as_intervals_s(table.cells[index])
    if intervals_s is None or np.mean(intervals_s > _RUN_TOGETHER_S) > 0.01:
        return None  # several intervals in a cell, which the rates beside them stand in for
    if "1024" in table.names[index]:  # the unit of Bluetooth's Heart Rate Measurement
        intervals_s = intervals_s / 1.024
    known = np.isfinite(intervals_s)
    origin = f"beats from {path.name}"
    stamped = _stamps(table, roles)
    if stamped is None:
        return beats_track(origin, "counted", np.cumsum(intervals_s[known]), intervals_s[known])
    stamps_s, kind = stamped
    share = intervals_s[known].sum() / max(np.ptp(stamps_s[known]), 1e-9)
    is_even = known.sum() < 3 or np.ptp(np.diff(stamps_s[known])) < 0.01
    if abs(share - 1) > (0.03 if is_even else 0.5):
        # The latest interval at fixed times, and not a row for each beat.
        return Track(f"intervals from {path.name}", kind, stamps_s, 60 / intervals_s)
    return beats_track(origin, kind, stamps_s[known], intervals_s[known])


def _beat_times(table: Table, path: Path) -> Track | None:
    times = table.columns([0])[0]
    steps = np.diff(times := times[np.isfinite(times)])
    intervals_s = as_intervals_s(steps)
    if intervals_s is None or np.isnan(intervals_s).any():
        return None
    stamps_s = times[1:] * (intervals_s[0] / steps[0])
    kind = clocks.kind_of(stamps_s[0], is_written_as_time=0 in table.layout.clocks, zoned=table.layout.zoned)
    return beats_track(f"beats from {path.name}", kind, stamps_s, intervals_s)


def _rates(table: Table, roles: list[names.Role], path: Path) -> Track:
    columns = [index for index, role in enumerate(roles) if role == "bpm"]
    index = min(columns, key=lambda i: not names.is_named_reference(table.names[i]))
    stamped = _stamps(table, roles)
    if stamped is None:
        raise InputError("its heart rates have no times. Add a column time_s.")
    return Track(f"rates from {path.name}", stamped[1], stamped[0], table.columns([index])[0])


def _ecg(table: Table, roles: list[names.Role], path: Path) -> Track | None:
    time = best_time(table, roles)
    seconds = None if time is None else read_stamps(table, time, None).seconds
    if seconds is not None:
        timebase = fit_timebase(seconds)
        clock = wall_clock(table, roles, time, seconds, timebase)
    elif rate_hz := stated_rate_hz(table):
        timebase, clock = even_timebase(table.lines.size, rate_hz), clocks.NO_CLOCK
    else:
        raise InputError("its ECG has no times. Add a column time_s.")
    signal = fill_ppg(table.columns([roles.index("ecg")]), timebase).rows[0]
    track = ecg.find_beats(signal, timebase.rate_hz, f"beats found in the ECG {path.name}")
    if track is None:
        return None
    stamps_s = track.stamps_s + np.interp(track.stamps_s, clock.times_s, clock.stamps_s - clock.times_s)
    return replace(track, clock=clock.kind, stamps_s=stamps_s)
