"""What each column holds: by its name where it has one, and otherwise by the evidence of its values."""

from pathlib import Path

import numpy as np

from ppgrig.recordings.readers import acceleration, file_names, gyroscope, names, waveform
from ppgrig.recordings.readers.names import AXES, GYRO_AXES, Role
from ppgrig.recordings.readers.table import evidence
from ppgrig.recordings.readers.table.cells import Table

_NOT_THE_WRISTS = {"chest", "strap", "ankle", "hip", "waist", "head", "phone", "linear", "lin", "user"}


def column_roles(table: Table, path: Path) -> list[Role]:
    roles = names.roles(table.layout.names)
    for index, found in enumerate(roles):
        if index in table.layout.clocks:
            roles[index] = "time"
        elif found != "ppg" and not _holds_numbers(table, index, found):
            roles[index] = "other"
        elif found == "unknown" and len(roles) > 1 and _is_time(table, index, roles):
            roles[index] = "time"
        elif found == "time" and _is_step(table, index):
            roles[index] = "other"
    _settle_axes(table, roles)
    _prefer_calibrated(table, roles)
    _prefer_the_wrists(table, roles)
    _follow_file_name(table, roles, file_names.sensor(path))
    if not any(name for index, name in enumerate(table.layout.names) if index not in table.layout.prefixes):
        _guess_roles(table, roles)
    return roles


def having(roles: list[Role], *wanted: Role) -> list[int]:
    return [index for index, found in enumerate(roles) if found in wanted]


def axes_of(roles: list[Role], axes: tuple[Role, ...]) -> list[int]:
    """The first column of each axis, or none unless all three are there."""
    return [roles.index(axis) for axis in axes] if set(axes) <= set(roles) else []


def has_values(table: Table, index: int) -> bool:
    return bool(np.isfinite(table.cells[index]).any())


def _is_time(table: Table, index: int, roles: list[Role]) -> bool:
    column = table.cells[index]
    if "time" in roles[:index] and waveform.within_bpm_range(column):  # a heart rate may rise throughout
        return False
    return (index < 2 or column[0] > 1e9) and evidence.rises(column)


def _is_step(table: Table, index: int) -> bool:
    """Whether it holds the time since the row before."""
    is_named = not {"delta", "diff"}.isdisjoint(names.words(table.names[index]))
    return is_named and not evidence.rises(table.cells[index])


def _prefer_calibrated(table: Table, roles: list[Role]) -> None:
    """A device may give each axis twice: as a converter's counts, and in a unit."""
    for axes, unit in ((AXES, acceleration.named_unit), (GYRO_AXES, gyroscope.named_unit)):
        columns = having(roles, *axes)
        with_unit = [index for index in columns if unit(table.names[index]) and has_values(table, index)]
        if {roles[index] for index in with_unit} == set(axes):
            for index in set(columns).difference(with_unit):
                known = table.cells[index, np.isfinite(table.cells[index])]
                if np.array_equal(known, np.rint(known)):
                    roles[index] = "other"


def _prefer_the_wrists(table: Table, roles: list[Role]) -> None:
    """Over the axes of a sensor elsewhere on the body, and over those with gravity taken out."""
    others = [
        index
        for index in having(roles, *AXES)
        if _NOT_THE_WRISTS.intersection(names.words(table.names[index]))
    ]
    if {roles[index] for index in having(roles, *AXES) if index not in others} == set(AXES):
        for index in others:
            roles[index] = "other"


def _holds_numbers(table: Table, index: int, role: Role) -> bool:
    """An axis or a reference whose numbers cannot be read is refused later, and not quietly left out."""
    _, text = table.unreadable.get(index, (0, ""))
    is_garbled = role in (*AXES, "bpm") and any(map(str.isdigit, text))
    return index in table.layout.numeric or has_values(table, index) or is_garbled


def _settle_axes(table: Table, roles: list[Role]) -> None:
    """An accelerometer's name outranks a bare x, and any other name with an x in it must show gravity."""
    columns = having(roles, *AXES)
    doubted = [index for index in columns if not names.says_acceleration(table.names[index])]
    if len(doubted) == len(columns):
        for start in range(len(columns) - 2):
            three = columns[start : start + 3]
            is_bare = all(names.is_bare_axis(table.names[index]) for index in three)
            if {roles[index] for index in three} == set(AXES) and (
                is_bare or evidence.shows_gravity(table.cells[three], in_any_unit=True)
            ):
                doubted = [index for index in doubted if index not in three]
                break
    elif not set(AXES) <= {roles[index] for index in columns if index not in doubted}:
        doubted = [index for index in doubted if not names.is_bare_axis(table.names[index])]
    for index in doubted:
        roles[index] = "unknown"


def _follow_file_name(table: Table, roles: list[Role], sensor: file_names.Sensor | None) -> None:
    """ACC.csv need not say again what its x, y and z are."""
    if having(roles, "ppg", "light"):
        return
    free = [index for index in having(roles, "unknown") if evidence.is_signal(table.cells[index])]
    bare = [index for index in having(roles, *AXES) if not names.says_acceleration(table.names[index])]
    if sensor in ("accel", "gyro") and len(free) == 3 and not having(roles, *AXES, *GYRO_AXES):
        for index, axis in zip(free, AXES if sensor == "accel" else GYRO_AXES, strict=True):
            roles[index] = axis
    elif sensor in ("gyro", "other") and not free:
        for index in bare:
            roles[index] = GYRO_AXES[AXES.index(roles[index])] if sensor == "gyro" else "other"
    elif sensor in ("accel", "gyro", "ecg") and len(free) == 1 and not having(roles, *AXES, "ecg"):
        roles[free[0]] = "ecg" if sensor == "ecg" else "other"


def _guess_roles(table: Table, roles: list[Role]) -> None:
    """With no header, a last column of rates is the reference, and three that show gravity are the axes."""
    free = having(roles, "unknown")
    if len(free) not in (0, 1, 4) and waveform.within_bpm_range(last := table.cells[free[-1]]):
        steps = np.abs(np.diff(last[np.isfinite(last)]))
        if steps.size and np.median(steps) < 0.1:
            roles[free.pop()] = "bpm"
    for start in range(len(free) - 3, -1, -1):
        three = free[start : start + 3]
        if evidence.shows_gravity(table.cells[three]):
            for index, axis in zip(three, AXES, strict=True):
                roles[index] = axis
            return
