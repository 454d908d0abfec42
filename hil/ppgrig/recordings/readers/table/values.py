"""One cell's text as a number or a clock reading."""

import math
import re
from collections.abc import Iterable
from datetime import date
from functools import cache, lru_cache

DAY_S = 86_400

_MISSING = {
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nat",
    "null",
    "none",
    "undefined",
    "-",
    "--",
    "?",
}
_GROUPING = "[ '\u2019\u00a0\u202f]"
_GROUPED = {
    ".": re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:(?:,|{_GROUPING})\d{{3}})+(?:\.\d*)?"),
    ",": re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:(?:\.|{_GROUPING})\d{{3}})+(?:,\d*)?"),
}
# "1,234" could be either, so it is no evidence.
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED_TWICE = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")
_LAST_MARK = re.compile(r"[-+\d.,' ]*([.,])\d+(?:[eE][-+]?\d+)?")
_CLOCK = re.compile(
    r"(?:(?P<day>.{5,40}?)[T _]+)??(?P<first>\d\d?):(?P<second>\d\d)(?::(?P<third>\d\d))?"
    r"(?:[.,:](?P<fraction>\d+))?\s*(?P<half>[AP]M)?\s*(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_FRACTION = re.compile(r":\d\d([.,](\d+))", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value, and None for text."""
    cell = cell.strip().replace("\u2212", "-")
    if cell.lower() in _MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    try:
        return float(cell.replace(decimal, "."))
    except ValueError:
        return None


def decimal_mark(cells: list[str], separator: str) -> str:
    marked = [mark for cell in cells if (mark := _LAST_MARK.fullmatch(cell.strip()))]
    if grouping := next((mark[1] for mark in marked if _GROUPED_TWICE.fullmatch(mark[0])), None):
        return "," if grouping == "." else "."
    if sure := [mark[1] for mark in marked if not _EITHER_MARK.fullmatch(mark[0])]:
        return max(".,", key=sure.count)
    if not marked:
        return "."
    # 999 beside 1.001 shows that the mark only groups thousands.
    groups = any(re.fullmatch(r"\s*[5-9]\d\d\s*", cell) for cell in cells) and any(
        m[0][:2] in ("1.", "1,") for m in marked
    )
    if marked[0][1] == ",":
        return "." if groups or separator == "," else ","
    return "," if groups and separator == ";" else "."


def clock_s(cell: str) -> float | None:
    """Seconds since 1970 if the date starts with its year, and otherwise since midnight.

    01/02/2024 is ambiguous, and samples need only the time between them, so such a date is left unread.
    """
    found = _CLOCK.fullmatch(cell.strip())
    if not found:
        return math.nan if is_missing(cell) else None
    day, first, second, third, fraction, half, zone = found.groups()
    if third is None and not day and not half:  # a spreadsheet's mm:ss.0
        hours, minutes, seconds = 0, int(first), int(second)
    else:
        hours, minutes, seconds = int(first), int(second), int(third or 0)
    if half:
        hours = hours % 12 + 12 * (half.upper() == "PM")
    whole_s = _midnight_s(day, zone) + hours * 3600 + minutes * 60 + seconds
    return whole_s + float(f"0.{fraction or 0}")


def clocks_s(cells: Iterable[str]) -> list[float | None]:
    """A column of clocks. Many rows share each second, so all but the fraction is parsed once."""
    parse = cache(_clock_or_date_s)
    seconds: list[float | None] = []
    for cell in cells:
        if (found := _FRACTION.search(cell)) and (
            whole_s := parse(cell[: found.start(1)] + cell[found.end() :])
        ):
            seconds.append(whole_s + float(f"0.{found[2]}"))
        else:
            seconds.append(parse(cell))
    return seconds


def _clock_or_date_s(cell: str) -> float | None:
    """Spreadsheets and data frames write midnight as a bare date."""
    seconds = clock_s(cell)
    if seconds is None and re.search(r"\b(19|20)\d\d\b", cell):
        return clock_s(f"{cell} 0:00:00")
    return seconds


def has_zone(cell: str) -> bool:
    found = _CLOCK.fullmatch(cell.strip())
    return bool(found and found["zone"])


@lru_cache(maxsize=64)
def _midnight_s(day: str | None, zone: str | None) -> int:
    offset_s = 0
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "")
        offset_s = int(f"{zone[0]}1") * (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60)
    parts = _YEAR_FIRST.match(day or "")
    try:
        days = (date(*map(int, parts.groups())) - date(1970, 1, 1)).days if parts else 0
    except ValueError:
        days = 0
    return days * DAY_S - offset_s
