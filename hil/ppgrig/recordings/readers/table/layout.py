"""How a table is laid out, judged from its first lines: separator, decimal mark, header and first row."""

import csv
import math
import re
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from ppgrig.errors import InputError
from ppgrig.recordings.readers.names import role
from ppgrig.recordings.readers.table import values

WHITESPACE = " "
_SURE_SEPARATORS = ("\t", ";", "|")  # unlike a comma or a space, never part of a number or a date
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_LINES = 400
_JUDGED_LINES = 40
_RUN_OF_ROWS = 3
MAX_COLUMNS = 256
_UNIT = re.compile(
    r"[\[(].*[\])]|-?|[mnuµμ]?s|sec(onds)?|m?g|m/s.{1,2}|bpm|1/min|counts?|a\.?u\.?|adc|raw|lsb|[mn]?[vwa]",
    re.IGNORECASE,
)
_LIKELY_UNIT = re.compile(
    rf"{_UNIT.pattern}|.*[/%°].*|h+:mm.*|[\d.]+ sec|no.?units?|n\.?u\.?|none|"
    r"[kmuµμn]?(v|s|t|pa|ohms?|hz)|m?dps|deg\w*|ticks|mmhg",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"//|%|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #DIV/0!


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    names: tuple[str, ...]  # empty strings where there is no header
    clocks: frozenset[int]  # columns of dates or times of day
    numeric: frozenset[int]  # columns seen to hold numbers, clocks included
    zoned: bool  # whether the clocks state a time zone
    preamble: tuple[str, ...]  # every line above the first row
    prefixes: frozenset[int] = frozenset()  # columns of the times that a terminal put before each line


def split(lines: list[str], separator: str) -> list[list[str]]:
    """One row per line: an unclosed quote must not swallow the lines after it."""
    if separator == WHITESPACE:
        return [_split_quoted(line.strip(), separator) if '"' in line else line.split() for line in lines]
    return [_split_quoted(line, separator) if '"' in line else line.split(separator) for line in lines]


def _split_quoted(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def find_layout(text: str) -> Layout:
    lines = text[:_SAMPLE_CHARACTERS].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    filled = [line for line in lines if any(map(str.isdigit, line)) and not is_comment(line)]
    judged = filled[len(filled) // 2 :][-_JUDGED_LINES:]
    separator = _find_separator(judged)
    layout = _layout_with(lines, judged, separator)
    if separator not in _SURE_SEPARATORS and not any(layout.names) and len(layout.names) == 2:
        # One heading over "530,5" is a single column with a decimal comma.
        single = _layout_with(lines, judged, ";")
        if len(single.names) == 1 and len(single.names[0].split()) == 1 and single.numeric:
            is_named = role(single.names[0]) != "unknown"
            layout = single if is_named or not _are_two_values(filled) else layout
    if not layout.numeric:
        raise InputError("it holds no rows of numbers. Give a recording, such as CSV with time_s,ppg.")
    return layout


def _are_two_values(lines: list[str]) -> bool:
    """Decimals leap when the whole part changes, and the second value of "301,9014" does not."""
    pairs = [found.groups() for line in lines if (found := re.fullmatch(r"\s*(-?\d+),(\d{1,9})\s*", line))]
    if len({first for first, _ in pairs}) < 2 or len({second for _, second in pairs}) < 3:
        return False
    leap = max(abs(int(after[1]) - int(before[1])) for before, after in pairwise(pairs))
    return bool(leap < 0.4 * 10 ** max(len(second) for _, second in pairs))


def _find_separator(lines: list[str]) -> str:
    def value_count(separator: str) -> int:
        return sum(is_value(cell) for row in split(lines, separator) for cell in row)

    sure = [mark for mark in _SURE_SEPARATORS if 2 * sum(mark in line.strip() for line in lines) > len(lines)]
    if any(map(value_count, sure)):
        return max([*sure, ","], key=value_count)
    if all(len(row) > 1 and not any(map(is_text, row)) for row in split(lines, ",")):
        return ","
    if all(',"' in line for line in lines):  # what stands within the quotes is one cell
        return ","
    return max((";", ",", WHITESPACE), key=value_count)  # the first stands for a single column


def is_comment(line: str) -> bool:
    return _COMMENT.match(line.lstrip(' "')) is not None


def is_value(cell: str) -> bool:
    parsed = (values.number(cell, "."), values.number(cell, ","), values.clock_s(cell))
    return any(value is not None and not math.isnan(value) for value in parsed)


def is_text(cell: str) -> bool:
    return not values.is_missing(cell) and not is_value(cell)


def _layout_with(lines: list[str], judged: list[str], separator: str) -> Layout:
    columns = list(zip_longest(*split(judged, separator), fillvalue=""))
    if len(columns) > MAX_COLUMNS:
        raise InputError(f"it has over {MAX_COLUMNS} columns. Save it with one sample in each row.")
    numeric = [i for i, cells in enumerate(columns) if sum(map(is_value, cells)) > sum(map(is_text, cells))]
    clocks = [i for i in numeric if any(":" in cell and is_value(cell) for cell in columns[i])]
    names, first_row = _find_header(lines, separator, numeric)
    rows = split(lines[first_row:], separator)
    decimal = values.decimal_mark([row[i] for row in rows for i in numeric if i < len(row)], separator)
    names += [""] * (max(numeric, default=-1) + 1 - len(names))
    while names and not names[-1] and len(names) - 1 not in numeric:
        names.pop()
    labelled = max((i + 1 for i, cells in enumerate(columns) if any(map(is_text, cells))), default=0)
    names += [""] * (labelled - len(names))
    zoned = any(values.has_zone(cell) for i in clocks for cell in columns[i])
    preamble = tuple(lines[:first_row])
    return Layout(separator, decimal, tuple(names), frozenset(clocks), frozenset(numeric), zoned, preamble)


def _find_header(lines: list[str], separator: str, numeric: list[int]) -> tuple[list[str], int]:
    """The column names, and the index of the first line after them."""
    rows = split([line.lstrip("#%/ ") if is_comment(line) else line for line in lines], separator)
    first_row = _first_run_of_rows(lines, rows, numeric)
    headings = [i for i in range(first_row) if _is_heading(rows[i], numeric) and "=" not in lines[i]]
    headings = [i for i in headings if not is_comment(lines[i])] or headings
    if not headings:
        above = max((i for i in range(first_row) if any(rows[i])), default=None)
        if above is not None and _is_half_numbered(rows[above], numeric):
            return _names(lines[above], rows[above], separator), first_row
        return [], first_row
    below = headings[-1] + 1
    if below < first_row and any(rows[below]) and all(_UNIT.fullmatch(cell.strip()) for cell in rows[below]):
        headings.append(below)  # units, with "-" for none
    *upper, names = (_names(lines[i], rows[i], separator) for i in headings[-4:])
    if upper and _are_units(names, upper[-1]):
        named = max(reversed(upper), key=lambda row: _known_count(row) if len(row) >= len(upper[-1]) else -1)
        pairs = zip_longest(named, (re.sub(r"^[\[(](.*)[\])]$", r"\1", unit) for unit in names), fillvalue="")
        names = [f"{name} [{unit}]" if unit.strip("-") else name for name, unit in pairs]
    below = headings[-1] + 1
    while below < first_row and is_comment(lines[below]):  # which may state the rate
        below += 1
    return names[:MAX_COLUMNS], below


def _known_count(names: list[str]) -> int:
    return sum(role(name) != "unknown" for name in names)


def _are_units(row: list[str], above: list[str]) -> bool:
    if all(map(_UNIT.fullmatch, row)):
        return True
    given = [cell for cell in row if cell]
    is_as_wide = sum(map(bool, above)) >= len(given)
    return is_as_wide and 2 * sum(bool(_LIKELY_UNIT.fullmatch(cell)) for cell in given) >= len(given)


def _is_half_numbered(row: list[str], numeric: list[int]) -> bool:
    """Whether it is a header such as "time,660,940", whose channels are named by numbers."""
    cells = [row[i].strip() for i in numeric if i < len(row)]
    is_timed = len(cells) == len(numeric) > 1 and role(cells[0]) == "time" and "start" not in cells[0].lower()
    return is_timed and all(cell.isdigit() and len(cell) < 5 for cell in cells[1:])


def _names(line: str, cells: list[str], separator: str) -> list[str]:
    if separator == WHITESPACE and '"' not in line:  # "time (s)" is one name
        cells = re.findall(r"\S+(?:\s+[\[(]\S*[\])])?", " ".join(cells))
    return ["".join(filter(str.isprintable, " ".join(cell.split()))).strip("'")[:80] for cell in cells]


def _first_run_of_rows(lines: list[str], rows: list[list[str]], numeric: list[int]) -> int:
    run: list[int] = []
    for index, row in enumerate(rows):
        cells = [row[i] for i in numeric if i < len(row)]
        if is_comment(lines[index]) or all(map(values.is_missing, cells)):
            continue
        run = [] if any(map(is_text, cells)) else [*run, index]
        if len(run) == _RUN_OF_ROWS:
            break
    return run[0] if run else len(rows)


def _is_heading(row: list[str], numeric: list[int]) -> bool:
    cells = [row[i] if i < len(row) else "" for i in numeric]
    named = [is_text(cell) for cell in cells]
    # A title fills only the first cell; a data frame's index leaves only the first empty.
    return not any(map(is_value, cells)) and any(named[1:] or named)
