"""Any text of samples as a table with one sample in each row: a log, a long row, or a table already."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import clocks, limits, names
from ppgrig.recordings.readers.table import evidence, log
from ppgrig.recordings.readers.table.cells import Table, parse_table
from ppgrig.recordings.readers.table.layout import MAX_COLUMNS, is_comment
from ppgrig.recordings.readers.table.long_form import widened, with_axes_together
from ppgrig.recordings.readers.table.strays import without_strays
from ppgrig.samples import FloatArray

_HEAD_CHARACTERS = 20_000
_MOST_LONG_ROWS = 12
_FEWEST_IN_A_LONE_ROW = 30
_MOST_LINES_AROUND = 40
_NEIGHBOURS = 200
_STRICT_SUFFIXES = {".csv", ".tsv", ".xlsx", ".mat"}  # no terminal wrote these, so text is a mistake
_QUOTED_TIME = re.compile(r"'\[?(\d[\d:.]*)(?: [\d/]+)?\]?'")


def load_table(text: str, path: Path) -> Table:
    limits.check_sample_count(text.count("\n"))
    if re.search(r"[,;\t]{200}", text[:_HEAD_CHARACTERS]):  # a spreadsheet's empty columns
        text = "\n".join(line.rstrip(",;\t") for line in text.split("\n"))
    if re.search(rf'(?:^|[,;\t])"?{_QUOTED_TIME.pattern}', text[:_HEAD_CHARACTERS], re.MULTILINE):
        text = _QUOTED_TIME.sub(r"\1", text)
    text = _upright(text)
    table = _without_false_first_row(_without_cut_first_stamp(_parse(text, path)))
    table = table if text.endswith("\n") else _without_cut_last_value(table)
    if table.is_log or path.suffix.lower() == ".log":
        table = without_strays(table)
    return with_axes_together(widened(_with_joined_time(table)))


def _with_joined_time(table: Table) -> Table:
    """Whole seconds in one column, and the part of a second in another."""
    roles = names.roles(table.layout.names)
    times = [index for index in sorted(table.layout.numeric) if roles[index] == "time"]
    for whole, part in pairwise(times):
        seconds, parts = table.cells[[whole, part]]
        per_second = names.units_per_second(table.names[part]) or 0
        steps = np.diff(seconds) % 60
        if per_second > 1 and parts.max() < per_second and np.array_equal(seconds, np.rint(seconds)):
            ticks = steps == 1
            if ticks.any() and np.all(np.diff(parts)[ticks] < 0):
                cells = table.cells.copy()
                is_in_minute = seconds.max() < 60
                cells[whole] = (
                    np.unwrap(seconds, period=60) if is_in_minute else seconds
                ) + parts / per_second
                headings = list(table.layout.names)
                headings[whole], headings[part] = "time [s]", "index in the second"
                return replace(table, cells=cells, layout=replace(table.layout, names=tuple(headings)))
    return table


def _parse(text: str, path: Path) -> Table:
    if log.is_log(text[: 5 * _HEAD_CHARACTERS]):
        return log.parse_log(text)
    if path.suffix.lower() in _STRICT_SUFFIXES:
        return parse_table(text)
    try:
        table = parse_table(text)
    except InputError as error:
        try:
            return log.parse_log(text)
        except InputError:
            raise error from None
    if log.is_stamped(text[:_HEAD_CHARACTERS]) and "time" not in names.roles(table.layout.names):
        return log.parse_log(text)
    is_damaged = not table.layout.numeric.isdisjoint(table.unreadable)
    is_capture = path.suffix.lower() == ".log" or not any(table.layout.names)
    return log.parse_log(text) if is_damaged and is_capture and table.layout.decimal == "." else table


def _upright(text: str) -> str:
    """One long row, or one for each channel, as columns."""
    if text.count("\n") > _MOST_LINES_AROUND:
        return text
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    rows = {line: _cells(line) for line in lines if not is_comment(line)}
    fewest = _FEWEST_IN_A_LONE_ROW if len(rows) == 1 else MAX_COLUMNS
    long = [
        line
        for line in lines
        if sum(cell[-1:].isdigit() for cell in rows.get(line, ())[: 2 * MAX_COLUMNS]) > fewest
    ]
    if not 0 < len(long) <= _MOST_LONG_ROWS:
        return text
    columns = [rows[line] for line in long]
    if len(columns) > 1 and not any(column[0][:1].isalpha() for column in columns):
        columns = [[f"row {number}", *column] for number, column in enumerate(columns, 1)]
    above = [f"# {line}" for line in lines if line not in long]
    return "\n".join([*above, *map(";".join, zip_longest(*columns, fillvalue="")), ""])


def _cells(line: str) -> list[str]:
    line = line.strip('[]{}()",; ')
    for separator in ("\t", ";", "|", '","', ", "):
        if line.count(separator) >= _FEWEST_IN_A_LONE_ROW:
            return [cell.strip(' "') for cell in line.split(separator)]
    return line.split() if line.count(" ") >= _FEWEST_IN_A_LONE_ROW else line.split(",")


def _stands_apart(value: float, neighbours: FloatArray) -> bool:
    known = neighbours[np.isfinite(neighbours)]
    return known.size > 8 and bool(max(known.min() - value, value - known.max()) > 3 * np.ptp(known))


def _has_lost_digits(value: float, neighbours: FloatArray) -> bool:
    return _stands_apart(value, neighbours) and bool(abs(value) < np.nanmin(np.abs(neighbours)) / 5)


def _without_cut_first_stamp(table: Table) -> Table:
    """A capture that starts within "22:13:20" leaves "2:13:20", and with it a gap of 20 hours."""
    if table.lines[0] != 1 or table.lines.size < _NEIGHBOURS:
        return table
    for index in table.layout.prefixes | {0}:
        first, later = table.cells[index, 0], table.cells[index, 1:_NEIGHBOURS]
        if evidence.rises(later) and later[0] - first > np.ptp(later):
            note = "Line 1 was cut, and is left out."
            return replace(table.take(np.arange(1, table.lines.size)), notes=(*table.notes, note))
    return table


def _without_false_first_row(table: Table) -> Table:
    """It may be a start time, or with no header the columns' numbers or the end of a cut line."""
    given = [i for i in sorted(table.layout.numeric) if i not in table.layout.prefixes]
    if not given:
        return table
    first, later = table.cells[given, 0], table.cells[given, 1 : _NEIGHBOURS + 1]
    apart = [_stands_apart(value, row) for value, row in zip(first, later, strict=True)]
    known = first[np.isfinite(first)]
    is_named = any(table.layout.names[index] for index in given)
    rest = table.take(np.arange(1, table.lines.size))
    if is_named and len(given) > 1:
        if known.size and np.all(known == rest.lines.size) and any(apart):  # as AcqKnowledge writes them
            return replace(rest, notes=(*table.notes, f"Line {table.lines[0]} only counts the samples."))
        return table
    if len(given) == 1 and apart[0]:
        for per_second in (1, 1e3, 1e6):
            if clocks.UNIX_TIMES_S[0] < first[0] / per_second < clocks.UNIX_TIMES_S[1]:
                note = f"Line {table.lines[0]} is taken to be the Unix time of the start."
                return replace(rest, start_s=float(first[0] / per_second), notes=(*table.notes, note))
    if is_named:
        return table
    is_numbering = (
        first.size > 1
        and known.size > 0
        and known[0] in (0, 1)
        and np.all(np.diff(known) == 1)
        and any(apart)
    )
    is_header = is_numbering or (len(given) > 1 and all(apart) and np.all(first == np.rint(first)))
    is_cut = _has_lost_digits(first[0], later[0]) or (np.isnan(first[-1]) and any(apart))
    if not is_header and not is_cut:
        return table
    return replace(
        rest, notes=(*table.notes, f"Line {table.lines[0]} is a header or was cut, and is left out.")
    )


def _without_cut_last_value(table: Table) -> Table:
    ends = table.cells[sorted(table.layout.numeric - table.layout.prefixes), -_NEIGHBOURS:]
    given = ends[np.isfinite(ends[:, -1])]
    if not given.size:
        return table
    has_lost_value = not any(table.layout.names) and np.isnan(ends[-1]).tolist() == [False] * (
        ends.shape[1] - 1
    ) + [True]
    if not has_lost_value and not _has_lost_digits(given[-1, -1], given[-1, :-1]):
        return table
    note = f"Line {table.lines[-1]}, the last, was cut short and is left out."
    return replace(table.take(np.arange(table.lines.size - 1)), notes=(*table.notes, note))
