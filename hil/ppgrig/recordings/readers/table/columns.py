"""Which column is which: by name where there is one, and otherwise by what it holds."""

from dataclasses import dataclass

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import acceleration, names, waveform
from ppgrig.recordings.readers.source import pick_column
from ppgrig.recordings.readers.table.cells import Table
from ppgrig.samples import MAX_PPG_CHANNELS, FloatArray

_JUDGED_ROWS = 2000
_AXES: tuple[names.Role, ...] = ("x", "y", "z")


@dataclass(frozen=True)
class Columns:
    ppg: list[int]
    time: int | None
    axes: list[int | None]
    ambient: int | None
    bpm: int | None
    notes: tuple[str, ...]


def column_roles(table: Table) -> list[names.Role]:
    roles = names.roles(table.layout.names)
    for index, found in enumerate(roles):
        if index in table.layout.clocks:
            roles[index] = "time"
        elif found != "ppg" and not _holds_numbers(table, index, found):
            roles[index] = "other"
        elif found == "unknown" and index < 2 and len(roles) > 1 and _rises(table.cells[index]):
            roles[index] = "time"
    if not any(table.layout.names):
        _guess_roles(table, roles)
    return roles


def ppg_candidates(table: Table, roles: list[names.Role]) -> list[int]:
    for wanted in ("ppg", "light", "unknown"):
        if wanted in roles:
            return [index for index, found in enumerate(roles) if found == wanted]
    # Some tools head the raw signal "hr".
    return [
        i for i, found in enumerate(roles) if found == "bpm" and not waveform.within_bpm_range(table.cells[i])
    ]


def find_columns(table: Table, wanted_ppg: str | None) -> Columns:
    roles = column_roles(table)
    notes = []
    if wanted_ppg is not None:
        ppg = [pick_column(wanted_ppg, table.names)]
    else:
        ppg = _choose_ppg(table, roles)
        if roles[ppg[0]] != "ppg" and len(roles) > 1:
            notes.append(f"The PPG is taken from '{table.names[ppg[0]]}'; --ppg picks another column.")
    if roles[ppg[0]] == "bpm" and waveform.within_bpm_range(table.cells[ppg[0]]):
        raise waveform.bpm_series_error(table.names[ppg[0]])
    if roles[ppg[0]] == "time" and _rises(table.cells[ppg[0]]):
        raise InputError(f"--ppg {wanted_ppg} is its time column. Columns are counted from 1.")

    def having(role: names.Role) -> list[int]:
        return [index for index, found in enumerate(roles) if found == role and index not in ppg]

    axes = [next(iter(having(axis)), None) for axis in _AXES]
    if axes[0] is not None and not table.layout.names[axes[0]]:
        notes.append(f"Columns {axes[0] + 1} to {axes[0] + 3} are taken to be the acceleration.")
    time = min(having("time"), key=lambda index: _time_rank(table, index), default=None)
    bpm = min(having("bpm"), key=lambda index: table.names[index].lower() != "hr_bpm", default=None)
    unused = [table.layout.names[index] for index in having("unknown") if table.layout.names[index]]
    if unused and (None in axes or bpm is None):
        notes.append(
            f"Not used: {', '.join(unused)}. Acceleration is headed ax_g, ay_g, az_g, and a reference hr_bpm."
        )
    return Columns(ppg, time, axes, next(iter(having("ambient")), None), bpm, tuple(notes))


def _choose_ppg(table: Table, roles: list[names.Role]) -> list[int]:
    candidates = ppg_candidates(table, roles)
    if candidates and roles[candidates[0]] == "ppg":
        filled = [index for index in candidates if _has_values(table, index)]
        return filled[:MAX_PPG_CHANNELS] or candidates[:1]
    if len(candidates) == 1:
        return candidates
    if not candidates and "bpm" in roles:
        raise waveform.bpm_series_error(table.names[roles.index("bpm")])
    cause = "more than one column could be the PPG" if candidates else "no column looks like a PPG"
    raise InputError(
        f"{cause}. Name it with --ppg, by heading or by number from 1. Its columns: {', '.join(table.names)}."
    )


def _holds_numbers(table: Table, index: int, role: names.Role) -> bool:
    """An axis or a reference whose numbers cannot be read is refused later, and not quietly left out."""
    _, text = table.unreadable.get(index, (0, ""))
    is_garbled = role in (*_AXES, "bpm") and any(map(str.isdigit, text))
    return index in table.layout.numeric or _has_values(table, index) or is_garbled


def _has_values(table: Table, index: int) -> bool:
    return bool(np.isfinite(table.cells[index]).any())


def _rises(values: FloatArray) -> bool:
    """Whether the values go only up, as time does, but for jitter."""
    known = values[np.isfinite(values)][:_JUDGED_ROWS]
    stride = max(known.size // 10, 1)
    return bool(
        known.size > 2 and np.all(known[stride:] > known[:-stride]) and np.mean(np.diff(known) < 0) < 0.1
    )


def _time_rank(table: Table, index: int) -> tuple[bool, bool, bool]:
    """Best first: no mere row number, then a known unit, then one that never repeats."""
    steps = np.diff(table.cells[index, :_JUDGED_ROWS])
    has_unit = index in table.layout.clocks or names.units_per_second(table.names[index]) is not None
    return bool(np.all(steps == 1) or not steps.any()), not has_unit, not steps.all()


def _guess_roles(table: Table, roles: list[names.Role]) -> None:
    """With no header, a last column of rates is the reference, and three that add up to 1 g are the axes."""
    free = [index for index, found in enumerate(roles) if found == "unknown"]
    if len(free) not in (0, 1, 4) and waveform.within_bpm_range(last := table.cells[free[-1]]):
        steps = np.abs(np.diff(last[np.isfinite(last)]))
        if steps.size and np.median(steps) < 0.1:
            roles[free.pop()] = "bpm"
    for start in range(len(free) - 3, -1, -1) if len(free) > 3 else ():
        if acceleration.unit_by_gravity(table.cells[free[start : start + 3]]):
            for index, axis in zip(free[start : start + 3], _AXES, strict=True):
                roles[index] = axis
            return
