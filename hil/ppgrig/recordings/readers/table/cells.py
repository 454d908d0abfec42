"""A table's text as columns of numbers, keeping each row's line for messages."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from ppgrig.errors import InputError
from ppgrig.recordings.readers.table import values
from ppgrig.recordings.readers.table.layout import (
    WHITESPACE,
    Layout,
    find_layout,
    is_comment,
    is_text,
    is_value,
    split,
)
from ppgrig.samples import FloatArray

_CHUNK_CHARACTERS = 250_000  # bounds the memory that cells take as strings
_FOOTER_LINES = 40
_MOST_LABELS = 64
_PROSE = re.compile(r"[^\w#]*[^\W\d]{2}")
_TAIL_CHARACTERS = 10_000
_ONE_CELL = re.compile(r'^"([^"\n]*)";*$|^([^;\n]*);+$', re.M)

_Lines = NDArray[np.int64]
_Unreadable = dict[int, tuple[int, str]]  # column: the first line where it holds text, and that text


@dataclass(frozen=True)
class Table:
    layout: Layout
    cells: FloatArray  # (columns, rows); NaN where empty or unreadable
    lines: _Lines
    unreadable: _Unreadable
    notes: tuple[str, ...] = ()
    labels: NDArray[np.int8] | None = None  # which word each row has in the first column of words
    words: tuple[str, ...] = ()  # by their labels
    is_log: bool = False
    start_s: float | None = None  # the Unix time that stands above the rows

    def take(self, rows: NDArray[np.intp]) -> "Table":
        labels = None if self.labels is None else self.labels[rows]
        return replace(self, cells=self.cells[:, rows], lines=self.lines[rows], labels=labels)

    @property
    def names(self) -> list[str]:
        return [name or f"column {i + 1}" for i, name in enumerate(self.layout.names)]

    def columns(self, indices: Sequence[int]) -> FloatArray:
        """Text in a column is an error only if the column is used."""
        for index in indices:
            if index in self.unreadable:
                line, cell = self.unreadable[index]
                raise InputError(
                    f"line {line}, column '{self.names[index]}': {cell[:40]!r} is not a number. "
                    "Correct it, or empty the cell to have it bridged."
                )
        return self.cells[list(indices)]


@dataclass
class _Text:
    """What the rows hold that is no number."""

    unreadable: _Unreadable = field(default_factory=dict)
    words: dict[str, int] = field(default_factory=dict)
    labels: list[int] = field(default_factory=list)
    banners: list[int] = field(default_factory=list)  # their lines


def parse_table(text: str) -> Table:
    text = _out_of_one_cell(text)
    layout = find_layout(text)
    start = sum(len(line) + 1 for line in layout.preamble)
    end, notes = _end_of_rows(text, start, layout)
    found = _Text()
    blocks, lines = [np.empty((len(layout.names), 0))], [np.empty(0, dtype=np.int64)]
    next_line = len(layout.preamble) + 1
    for chunk in chunks(text, start, end):
        numbers = np.arange(next_line, next_line + chunk.count("\n") + 1)
        next_line += numbers.size
        block = _parse_plain(chunk, numbers.size, layout)
        if block is None:
            block, numbers = _parse_any(chunk, numbers, layout, found)
        block[np.isinf(block)] = np.nan
        blocks.append(np.ascontiguousarray(block))  # so that each column ends up in one piece
        lines.append(numbers)
    cells = np.concatenate(blocks, axis=1)
    if not cells.size:
        raise InputError("it holds no rows of numbers. Give a recording, such as CSV with time_s,ppg.")
    if found.banners:
        notes += (f"Lines with no sample: {len(found.banners)}, the first is line {found.banners[0]}.",)
    labels = np.array(found.labels, dtype=np.int8) if len(found.labels) == cells.shape[1] else None
    return Table(
        layout,
        cells,
        np.concatenate(lines),
        found.unreadable,
        notes,
        labels,
        tuple(found.words)[:_MOST_LABELS],
    )


def _out_of_one_cell(text: str) -> str:
    lines = text[:_TAIL_CHARACTERS].split("\n")
    if 2 * sum(_is_row_in_one_cell(line) for line in lines) <= len(lines):
        return text
    return _ONE_CELL.sub(r"\1\2", text)


def _is_row_in_one_cell(line: str) -> bool:
    """A spreadsheet that expects semicolons does not split a row at its commas."""
    cell = _ONE_CELL.fullmatch(line)
    row = (cell[1] or cell[2] or "") if cell else ""
    return "," in row and values.number(row, ".") is None is values.number(row, ",")


def _end_of_rows(text: str, start: int, layout: Layout) -> tuple[int, tuple[str, ...]]:
    """Leaves out a footer, and a last line that was cut short."""
    end, left_out = len(text), []
    for _ in range(_FOOTER_LINES):
        while end > start and text[end - 1] in "\n\x00\x1a":
            end -= 1
        last_start = max(text.rfind("\n", start, end), start)
        *before, last = split(text[max(end - _TAIL_CHARACTERS, start) : end].split("\n"), layout.separator)
        cut_short = end == len(text) and len(last) < min((len(r) for r in before[1:] if any(r)), default=0)
        if not cut_short and not _is_footer(last, layout):
            break
        left_out.append(text[last_start:end].strip()[:40])
        end = last_start
    if len(left_out) > 1:
        return end, (f"The last {len(left_out)} lines, from {left_out[-1]!r}, are no rows and are left out.",)
    return end, tuple(f"A last line, {line!r}, is not a whole row and is left out." for line in left_out)


def _is_footer(row: list[str], layout: Layout) -> bool:
    first = row[0] if row else ""
    return 0 in layout.numeric and values.number(first, layout.decimal) is None is values.clock_s(first)


def chunks(text: str, start: int, end: int) -> Iterator[str]:
    while start < end:
        stop = text.find("\n", start + _CHUNK_CHARACTERS, end)
        stop = end if stop < 0 else stop
        yield text[start:stop]
        start = stop + 1


def _parse_plain(chunk: str, line_count: int, layout: Layout) -> FloatArray | None:
    """NumPy's fast parser, for a chunk that holds nothing but full rows of numbers."""
    if layout.decimal == ",":
        if "." in chunk or layout.separator == ",":
            return None
        chunk = chunk.replace(",", ".")
    if not chunk.strip():
        return None
    delimiter = None if layout.separator == WHITESPACE else layout.separator
    try:
        block = np.loadtxt(chunk.split("\n"), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return block.T if block.shape == (line_count, len(layout.names)) else None


def _parse_any(chunk: str, numbers: _Lines, layout: Layout, found: _Text) -> tuple[FloatArray, _Lines]:
    lines = chunk.split("\n")
    header = set(layout.preamble)  # repeated where files were joined
    padding = f'{layout.separator} \t"'
    kept = [
        i
        for i, line in enumerate(lines)
        if line.strip(padding) and line not in header and not is_comment(line)
    ]
    if 0 in layout.numeric and (
        banners := {i for i in kept if _PROSE.match(lines[i]) and _is_banner(lines[i], layout)}
    ):
        found.banners += numbers[sorted(banners)].tolist()
        kept = [i for i in kept if i not in banners]
    numbers = numbers[kept]
    label_column = min(set(range(len(layout.names))) - layout.numeric, default=None)
    block = np.full((len(layout.names), len(kept)), np.nan)
    rows = split([lines[i] for i in kept], layout.separator)
    for index, cells in enumerate(zip_longest(*rows, fillvalue="")):
        if index >= len(layout.names):
            _refuse_extra_cells(cells, numbers, index)
            continue
        if index == label_column:
            found.labels += [
                found.words.setdefault(cell, min(len(found.words), _MOST_LABELS)) for cell in cells
            ]
        parsed = _parse_column(cells, layout.decimal, is_clock=index in layout.clocks)
        if None in parsed:
            row = parsed.index(None)
            found.unreadable.setdefault(index, (int(numbers[row]), cells[row].strip()))
        block[index] = parsed
    return block, numbers


def _is_banner(line: str, layout: Layout) -> bool:
    """Whether a line that starts with a word is a message between the rows, and not a row with a bad cell."""
    row = split([line], layout.separator)[0]
    cells = [row[index] for index in layout.numeric if index < len(row)]
    is_row = len(cells) == len(layout.numeric) and any(map(is_value, cells)) and not row[0].endswith(":")
    return not is_row and is_text(row[0])


def _parse_column(cells: Sequence[str], decimal: str, *, is_clock: bool) -> list[float | None]:
    if is_clock:
        return values.clocks_s(cells)
    joined = "\n".join(cells)
    if decimal == "." or "." not in joined:
        with suppress(ValueError):
            return [float(cell) if cell else math.nan for cell in joined.replace(decimal, ".").split("\n")]
    return list(map(cache(partial(values.number, decimal=decimal)), cells))


def _refuse_extra_cells(cells: Sequence[str], numbers: _Lines, index: int) -> None:
    for cell, line in zip(cells, numbers, strict=True):
        if cell.strip():
            raise InputError(
                f"line {line} has more cells than the other rows: {cell[:40]!r} is in column {index + 1}. "
                "Look for a stray separator or two rows run together."
            )
