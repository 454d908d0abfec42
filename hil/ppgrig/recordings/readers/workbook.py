"""Excel workbooks (.xlsx), through openpyxl. A sheet is read as any other table is."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import archives, limits, nrf_connect
from ppgrig.recordings.readers.source import Format, Source
from ppgrig.recordings.readers.table.contents import holds_ppg
from ppgrig.recordings.readers.table.recording import read_table

_HEAD_ROWS = 400
_SHEET_ROWS = 1_048_576  # Excel's own limit
_SHEET_COLUMNS = 256
_HELD_PART = re.compile(r"^(?!xl/(worksheets/[^/]*$|media/|charts/|calcChain))")
_LARGEST_HELD_BYTES = 60_000_000


def _recognises(path: Path, head: bytes) -> bool:
    return (
        archives.is_zip(head)
        and zipfile.is_zipfile(path)
        and "xl/workbook.xml" in archives.member_names(path)
    )


def _cell_text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return "" if value is None else " ".join(str(value).split())


def _sheets(path: Path, rows: int, only: str | None = None) -> dict[str, str]:
    """Each sheet's title, and its first rows as tab-separated text."""
    import openpyxl

    with archives.open_zip(path) as archive:
        archives.check_members(archive)
        # All but the sheets is held in memory before the first row is read.
        if (
            sum(m.file_size for m in archive.infolist() if _HELD_PART.search(m.filename))
            > _LARGEST_HELD_BYTES
        ):
            raise InputError(
                f"its text and styles unpack to over {_LARGEST_HELD_BYTES:,} bytes. Save the sheet as CSV."
            )
    # Given a path, openpyxl goes by the suffix; and it warns about styles, which do not matter here.
    with (
        path.open("rb") as file,
        warnings.catch_warnings(action="ignore"),
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook,
    ):
        return {
            sheet.title: _sheet_text(sheet, rows)
            for sheet in workbook.worksheets
            if only in (None, sheet.title)
        }


def _sheet_text(sheet: Any, rows: int) -> str:
    sheet.reset_dimensions()  # some writers misstate them
    text = io.StringIO()
    for row in islice(sheet.iter_rows(values_only=True), rows):
        text.write("\t".join(map(_cell_text, row[:_SHEET_COLUMNS])) + "\n")
        limits.check_unpacked_size(text.tell())
    return text.getvalue()


def _read(path: Path, options: ReadOptions) -> Source:
    heads = _sheets(path, _HEAD_ROWS)
    title = max(heads, key=lambda title: (holds_ppg(heads[title], path), heads[title].count("\n")))
    source = read_table(_sheets(path, _SHEET_ROWS, title)[title], path, options, "Excel workbook")
    return source.with_notes(f"Read from the sheet '{title}'.") if len(heads) > 1 else source


WORKBOOK = Format(
    _recognises,
    _read,
    is_recording=lambda path: any(holds_ppg(head, path) for head in _sheets(path, _HEAD_ROWS).values()),
    companions=nrf_connect.logs_for,
)
