"""Tables whose rows take turns: some hold the PPG, and the others another sensor or another device."""

import numpy as np
from numpy.typing import NDArray

from ppgrig.recordings.readers.names import Role
from ppgrig.recordings.readers.table.cells import Table

_FEWEST_TURNS = 3
_OWN_ROWS_SHARE = 0.9


def ppg_rows(table: Table, roles: list[Role], ppg: int) -> NDArray[np.intp] | None:
    """The PPG's rows, or None if every row is meant to be one of its samples."""
    has_ppg = np.isfinite(table.cells[ppg])
    if has_ppg.all() or not has_ppg.any():
        return None
    foreign = other_devices_rows(table, ppg)
    for index, role in enumerate(roles):
        filled = np.isfinite(table.cells[index])
        if index != ppg and role != "time" and np.sum(filled & ~has_ppg) > _OWN_ROWS_SHARE * filled.sum():
            foreign = foreign | (filled & ~has_ppg)
    turns = np.count_nonzero(foreign[1:] & ~foreign[:-1])
    if not foreign.any() or (turns < _FEWEST_TURNS and not table.is_log):
        return None
    # Stamps show where a sample is missing, and without them its empty row must.
    return np.flatnonzero(has_ppg if "time" in roles else ~foreign)


def other_devices_rows(table: Table, ppg: int) -> NDArray[np.bool_]:
    """Those whose first column of words says something that it never says beside a PPG sample."""
    if table.labels is None:
        return np.zeros(table.lines.size, dtype=np.bool_)
    return ~np.isin(table.labels, np.unique(table.labels[np.isfinite(table.cells[ppg])]))
