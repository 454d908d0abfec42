"""Lines of a terminal's log that hold a lone number, and yet no sample."""

from dataclasses import replace

import numpy as np

from ppgrig.recordings.readers import waveform
from ppgrig.recordings.readers.references.track import running_median
from ppgrig.recordings.readers.table.cells import Table

_DIGIT = 8  # a value with a digit more or less is about ten times off
_STEADY = 0.05  # the usual change from one sample to the next, as a share of the value
_MOST_STRAYS = 0.1
_FEWEST_RESULTS = 8


def without_strays(table: Table) -> Table:
    """A line that was split, two that ran together, or a result that was printed with no key."""
    given = sorted(table.layout.numeric - table.layout.prefixes)
    if len(given) != 1 or table.layout.names[given[0]] or table.lines.size < _FEWEST_RESULTS:
        return table
    values = table.cells[given[0]]
    if np.any(values < 0) or not np.nanmax(values) > _DIGIT * np.nanmin(
        values, where=values > 0, initial=np.inf
    ):
        return table
    shares = values / running_median(np.nan_to_num(values))
    is_stray = np.isfinite(shares) & (shares > 0) & ((shares > _DIGIT) | (shares < 1 / _DIGIT))
    if not 0 < is_stray.mean() < _MOST_STRAYS or np.nanquantile(np.abs(shares - 1), 0.75) > _STEADY:
        return table
    are_results = is_stray.sum() >= _FEWEST_RESULTS and waveform.within_bpm_range(values[is_stray])
    # With nothing to stamp it, a damaged line must keep the place of its samples.
    places = 0 if table.layout.prefixes or are_results else np.where(shares > 1, 2, 1)
    cells = table.cells.copy()
    cells[given[0], is_stray] = np.nan
    note = f"Lines whose number is no sample: {is_stray.sum()}, the first is line {table.lines[is_stray][0]}."
    rows = np.repeat(np.arange(values.size), np.where(is_stray, places, 1))
    return replace(table, cells=cells, notes=(*table.notes, note)).take(rows)
