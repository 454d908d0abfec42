"""What the first rows of a table show it to hold, which decides its part in a folder."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import file_names, limits, names, waveform
from ppgrig.recordings.readers.names import AXES, GYRO_AXES, Role
from ppgrig.recordings.readers.references.tables import as_intervals_s, heart_roles
from ppgrig.recordings.readers.table import evidence
from ppgrig.recordings.readers.table.cells import Table
from ppgrig.recordings.readers.table.clock import best_time, rough_rate_hz, slow_stamps
from ppgrig.recordings.readers.table.columns import ppg_candidates
from ppgrig.recordings.readers.table.loading import load_table
from ppgrig.recordings.readers.table.roles import axes_of, column_roles, having

_FEWEST_UNNAMED_ROWS = 200
_FEWEST_ROWS = 4
_DATE = re.compile(r"20\d\d-?\d\d-?\d\d[\d\W_T]*$")
_FEWEST_INTERVALS = 30
_BEAT_TO_BEAT = (0.003, 0.15)  # the usual change, as a share of the interval


@dataclass(frozen=True)
class Contents:
    ppg: bool = False
    accel: bool = False
    gyro: bool = False
    beats: bool = False  # as intervals, or in an ECG
    rates: bool = False
    is_named_reference: bool = False  # by a column's name
    is_derived: bool = False  # by the names of its columns
    time_names: frozenset[str] = frozenset()


def holds_ppg(head: str, path: Path) -> bool:
    """Whether a table met in a folder is a recording, and not a reference, a log or a list of subjects."""
    return table_contents(head, path).ppg


def table_contents(head: str, path: Path) -> Contents:
    try:
        table = load_table(head, path)
    except InputError:
        return Contents(ppg=bool(re.match(r"[\w,;]*\bppg\b[\w,;]*$", head.partition("\n")[0], re.IGNORECASE)))
    roles = column_roles(table, path)
    has_ppg = "ppg" in roles or _holds_unnamed_ppg(table, roles, path)
    if table.lines.size < _FEWEST_ROWS:
        return Contents(ppg=has_ppg)
    is_reference = not has_ppg and (file_names.sensor(path) == "heart" or _is_list_of_intervals(table, path))
    roles = heart_roles(table, path, is_reference=is_reference)
    hearts = [table.names[index] for index in having(roles, "bpm", "interval")]
    time = best_time(table, roles)
    return Contents(
        has_ppg,
        accel=bool(axes_of(roles, AXES)),
        gyro=bool(axes_of(roles, GYRO_AXES)),
        beats=bool(having(roles, "interval", "ecg")) or (is_reference and len(roles) == 1 and not hearts),
        rates="bpm" in roles and time is not None,
        is_named_reference="ecg" in roles or any(map(names.is_named_reference, hearts)),
        is_derived=bool(hearts) and all(names.is_derived(name, table.names) for name in hearts),
        time_names=frozenset(table.names[index].casefold() for index in having(roles, "time")),
    )


def _holds_unnamed_ppg(table: Table, roles: list[Role], path: Path) -> bool:
    candidates = [
        index
        for index in ppg_candidates(table, roles, path)
        if not waveform.within_bpm_range(table.cells[index])
    ]
    if not candidates or table.lines.size < _FEWEST_UNNAMED_ROWS:
        return False
    sensor = file_names.sensor(path)
    if sensor == "ppg" or roles[candidates[0]] == "light":
        return True
    rate_hz = rough_rate_hz(table, roles, candidates[0])
    if (rate_hz or limits.MIN_RATE_HZ) < limits.MIN_RATE_HZ / 2 or (not rate_hz and _is_slow(table, roles)):
        return False
    if sensor in ("heart", "other") and rate_hz:
        return any(waveform.pulse_share(table.cells[index], rate_hz) > 0 for index in candidates)
    is_named_beats = not (names.INTERVAL | {"beats", "peaks"}).isdisjoint(names.words(path.stem))
    if is_named_beats and not rate_hz and len(candidates) == 1:
        return False
    is_reference = sensor == "heart" or _is_list_of_intervals(table, path)
    is_beats = "interval" in heart_roles(table, path, is_reference=is_reference)
    return not (is_beats and not rate_hz and not _is_smooth(table, candidates[0]))


def _is_list_of_intervals(table: Table, path: Path) -> bool:
    """Apps for heart rate variability write one in each line, under no heading, and name the file by date."""
    if table.layout.names != ("",) or table.lines.size < _FEWEST_INTERVALS or not _DATE.match(path.stem):
        return False
    intervals_s = as_intervals_s(table.cells[0])
    if intervals_s is None or _is_smooth(table, 0):
        return False
    step = np.nanmedian(np.abs(np.diff(np.log(intervals_s))))
    return bool(_BEAT_TO_BEAT[0] < step < _BEAT_TO_BEAT[1])


def _is_slow(table: Table, roles: list[Role]) -> bool:
    try:
        stamped = slow_stamps(table, roles)
    except InputError:
        return False
    if stamped is None:
        return False
    step_s = abs(stamped[0][-1] - stamped[0][0]) / (table.lines.size - 1)
    is_row_number = stamped[1] == "elapsed" and step_s == 1 and not having(roles, "bpm", "interval")
    return bool(step_s > 2 / limits.MIN_RATE_HZ) and not is_row_number


def _is_smooth(table: Table, index: int) -> bool:
    """A waveform keeps its slope from one sample to the next, and beat intervals do not."""
    slopes = table.cells[index, 1:] - table.cells[index, :-1]
    return evidence.likeness(slopes[1:], slopes[:-1]) > 0.7
