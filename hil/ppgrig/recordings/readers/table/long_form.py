"""Tables with one column of values, where another column says which channel each value is of."""

from dataclasses import replace

import numpy as np

from ppgrig.recordings.readers import names
from ppgrig.recordings.readers.table import evidence
from ppgrig.recordings.readers.table.cells import Table
from ppgrig.recordings.readers.table.log_lines import INDEX
from ppgrig.samples import FloatArray

_MOST_CHANNELS = 16
_FEWEST_TURNS = 8
_LONGEST_TURN_ROWS = 32  # as a sensor's FIFO holds; a flag for lost contact changes more seldom
_LEAP = 3  # from one channel to the next, over the step within one


def widened(table: Table) -> Table:
    """With a column for each channel, whose rows then take turns. Any other table stays as it is."""
    roles = names.roles(table.layout.names)
    free = [
        index
        for index in sorted(table.layout.numeric - table.layout.clocks)
        if roles[index] != "time" and not evidence.rises(table.cells[index])
    ]
    if not 0 < len(free) <= 2 or (table.is_log and table.names[free[0]] != INDEX):
        return table
    value = free[-1]
    if len(free) == 1 and table.labels is not None:
        kinds, words = table.labels.astype(np.float64), dict(enumerate(table.words))
    else:
        kinds, words = table.cells[free[0]], {}
    if len(free) == 1 and not words:
        return table
    judged = slice(evidence.JUDGED_ROWS)
    if value in table.unreadable or not _take_turns(kinds[judged], table.cells[value, judged]):
        return table
    channels = np.unique(kinds[np.isfinite(kinds)])[:_MOST_CHANNELS].tolist()
    heading = "" if roles[value] == "unknown" else names.without_unit(table.names[value])
    headings = [f"{heading} {words.get(kind, f'channel {kind:g}')}".strip() for kind in channels]
    added = np.array([np.where(kinds == kind, table.cells[value], np.nan) for kind in channels])
    cells = np.vstack((table.cells, added))
    cells[free] = np.nan
    layout = replace(
        table.layout,
        names=(*("" if i in free else name for i, name in enumerate(table.layout.names)), *headings),
        numeric=table.layout.numeric.difference(free).union(range(len(table.cells), len(cells))),
    )
    return replace(table, layout=layout, cells=cells)


def with_axes_together(table: Table) -> Table:
    """For a table that gives x, y and z a row each."""
    roles = names.roles(table.layout.names)
    for axes in (names.AXES, names.GYRO_AXES):
        if set(axes) <= set(roles):
            three = [roles.index(axis) for axis in axes]
            known = np.isfinite(table.cells[three])
            if known.any(axis=1).all() and not known.all(axis=0).any():
                cells = table.cells.copy()
                cells[three] = _in_one_row(cells[three])
                rest = [
                    i for i, role in enumerate(roles) if role != "time" and i not in table.layout.prefixes
                ]
                emptied = known.any(axis=0) & np.isnan(cells[rest]).all(axis=0)
                table = replace(table, cells=cells).take(np.flatnonzero(~emptied))
    return table


def _in_one_row(axes: FloatArray) -> FloatArray:
    """Each sample's three axes, in the row of the one that comes last."""
    known = np.isfinite(axes)
    latest = np.maximum.accumulate(np.where(known, np.arange(known.shape[1]), 0), axis=1)
    last = known[known.argmax(axis=1).argmax()]
    return np.where(last, np.take_along_axis(axes, latest, axis=1), np.nan)


def _take_turns(kinds: FloatArray, values: FloatArray) -> bool:
    """A flag or an activity changes too, but the signal does not leap when it does."""
    known = np.isfinite(kinds) & np.isfinite(values)
    kinds, values = kinds[known], values[known]
    turns = np.diff(kinds) != 0
    if (
        turns.sum() < max(_FEWEST_TURNS, turns.size / _LONGEST_TURN_ROWS)
        or len(set(kinds.tolist())) > _MOST_CHANNELS
    ):
        return False
    order = np.argsort(kinds, kind="stable")
    within = np.abs(np.diff(values[order]))[np.diff(kinds[order]) == 0]
    is_flag = len(set(values.tolist())) <= _MOST_CHANNELS
    return not is_flag and bool(np.abs(np.diff(values))[turns].mean() > _LEAP * within.mean())
