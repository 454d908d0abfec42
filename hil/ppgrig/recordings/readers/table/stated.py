"""The sample rate that a file states in a header, a comment, a banner or a column."""

import re
from itertools import pairwise

import numpy as np

from ppgrig.recordings.readers import limits, names
from ppgrig.recordings.readers.table import values
from ppgrig.recordings.readers.table.cells import Table

_KEY = r"sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|(?<![a-z])(?:f_?s|srate)"
_VAGUE_KEY = r"(?<![a-z])(?:rate|freq(?:uency)?|odr|sr|sampl(?:ed|ing)(?: at)?)"  # needs its Hz
_HZ = r"(?:hz|sps|samples? ?(?:/|per) ?s)"
_STATEMENT = re.compile(
    rf"(?:(?P<key>{_KEY})|{_VAGUE_KEY})(?P<named>[ _]?[\[(]?(?:in )?{_HZ}[\])]?)?(?:[\s\"':=,;|]|is |of )+"
    rf"(?P<rate>\d{{1,5}}(?:[.,]\d+)?(?:e\+?\d\d?)?)(?!\d) ?(?P<unit>k?{_HZ})?",
    re.IGNORECASE,
)
_BARE_RATE = re.compile(
    rf"(?:^[\W_]*|(?:{'|'.join(names.PPG)})(?: at)?[\W_]+)(\d{{1,5}}(?:\.\d+)?) ?hz\b", re.IGNORECASE
)
_RATE_NAME = re.compile(rf"(?:(?:ppg|bvp)[ _]?)?(?:{_KEY})(?:[ _]?\W?(?:hz|ppg|bvp)\W?)?", re.IGNORECASE)
_PERIOD = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|(?<![a-z])dt)[\s\"':=,;]+(\d{0,5}\.?\d+) ?(m?s)(?:ec)?\b",
    re.IGNORECASE,
)
_AVERAGED = re.compile(
    r"(?:sample[ _]?av(?:g|erag\w+)|smp_?ave|averaging)[\s\"':=]+(\d{1,2})\b", re.IGNORECASE
)
_NOT_THE_PPG = {"heart", "baud", "cpu", "clock", "spi", "bus", "mains", "filter", "cutoff", "imu", "pwm"}
_NOT_THE_PPG |= names.ACCELERATION | names.GYROSCOPE | names.OTHER_SENSORS | names.ECG
_LONGEST_LINE = 1000


def is_rate_name(name: str) -> bool:
    return _RATE_NAME.fullmatch(name) is not None


def stated_rate_hz(table: Table) -> float | None:
    """None if the file states none, or several that differ with none of them the PPG's."""
    if any(
        int(count) > 1 for line in table.layout.preamble for count in _AVERAGED.findall(line[:_LONGEST_LINE])
    ):
        return None  # it may be the rate before averaging or after
    found = [pair for line in table.layout.preamble for pair in _statements(line[:_LONGEST_LINE])]
    found += [(False, rate) for rate in _in_summary(table)]
    for index, name in enumerate(table.layout.names):
        if is_rate_name(name):
            found += [(False, float(rate)) for rate in np.unique(table.cells[index])[:2]]
    found = [pair for pair in found if limits.MIN_RATE_HZ <= pair[1] <= limits.MAX_RATE_HZ]
    rates = {rate for of_ppg, rate in found if of_ppg} or {rate for _, rate in found}
    return rates.pop() if len(rates) == 1 else None


def _in_summary(table: Table) -> list[float]:
    """A small table above the samples may have a column for the rate."""
    rows = [re.split(r"[,;\t]", line.lstrip("# ")) for line in table.layout.preamble if line.strip()]
    pairs = (pair for heads, cells in pairwise(rows) for pair in zip(heads, cells, strict=False))
    given = (values.number(cell, table.layout.decimal) for head, cell in pairs if is_rate_name(head.strip()))
    return [rate for rate in given if rate]


def _statements(line: str) -> list[tuple[bool, float]]:
    """Whether each is said of the PPG, and its rate."""
    found, start = [], 0
    for said in _STATEMENT.finditer(line):
        before = names.words(line[start : said.start()])
        start = said.end()
        is_rate = (
            said["key"] or said["named"] or said["unit"] or (not before and said[0][:4].lower() == "rate")
        )
        of_ppg = not names.PPG.isdisjoint(before[-2:])
        if is_rate and (of_ppg or _NOT_THE_PPG.isdisjoint(before[-2:])):
            kilo = 1000 if (said["unit"] or "").lower().startswith("k") else 1
            found.append((of_ppg, float(said["rate"].replace(",", ".")) * kilo))
    if found:
        return found
    for said in _PERIOD.finditer(line):
        if _NOT_THE_PPG.isdisjoint(names.words(line[: said.start()])[-2:]) and float(said[1]):
            found.append((False, (1000 if said[2].lower() == "ms" else 1) / float(said[1])))
    is_filter = re.search(r"filter|pass|notch|cut-?off|mains", line, re.IGNORECASE)
    return found or [(False, float(said[1])) for said in _BARE_RATE.finditer(line) if not is_filter]
