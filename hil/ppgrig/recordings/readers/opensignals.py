"""OpenSignals text files of BITalino and biosignalsplux: a line of JSON gives the columns and the rate."""

import re
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.files.text import decode
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import clocks, limits, names
from ppgrig.recordings.readers.source import Format, Source, read_head, read_text, top_lines
from ppgrig.recordings.readers.table import values
from ppgrig.recordings.readers.table.cells import Table, parse_table
from ppgrig.recordings.readers.table.recording import table_source

_MOTION = {"xyz", "acc"}
_NO_LIGHT = {"pzt", "rip", "egg", "lux"}


def _lists(header: str, key: str) -> list[list[str]]:
    """A key's list for each device. No JSON parser, since a spreadsheet changes the quotes and commas."""
    found = re.findall(rf'"{key}"+\s*:\s*\[(.*?)\]', header, re.IGNORECASE)
    return [re.findall(r"\w[\w ./-]*", items) for items in found]


def _value(header: str, key: str) -> str:
    found = re.search(rf'"{key}"+\s*:\s*"*([\d:.-]+)', header, re.IGNORECASE)
    return found[1] if found else ""


def _header(text: str) -> str:
    return next((line for line in text[:20_000].split("\n") if "sampling rate" in line.lower()), "")


def _sensor(kind: str, label: str) -> str:
    """BITalino's kinds end in BIT or BITREV, and a channel of no kind may have the user's label."""
    kind = re.sub(r"(?<=\w)bit(rev)?$", "", kind, flags=re.IGNORECASE)
    is_told = names.role(label) != "unknown" or not names.ACCELERATION.isdisjoint(names.words(label))
    return label if is_told and kind.lower().startswith(("raw", "custom")) else kind


def _channels(header: str) -> list[tuple[str, str]]:
    """Each column's name, and the sensor on it. The sensors are those of a device's last columns."""
    channels: list[tuple[str, str]] = []
    devices = zip_longest(*(_lists(header, key) for key in ("column", "sensor", "label")), fillvalue=[])
    for columns, kinds, labels in devices:
        sensors = [
            _sensor(kind, label) for kind, label in zip_longest(kinds, labels[: len(kinds)], fillvalue="")
        ]
        channels += zip(columns, [""] * (len(columns) - len(sensors)) + sensors[: len(columns)], strict=True)
    return channels


def _named(table: Table, header: str) -> Table:
    channels = _channels(header)
    if len(channels) != len(table.names):
        raise InputError(
            f"its header names {len(channels)} columns, and its rows have {len(table.names)}. "
            "Export it again."
        )
    motion = [
        index for index, (_, sensor) in enumerate(channels) if _MOTION.intersection(names.words(sensor))
    ][:3]
    headings = [f"{name} [{sensor}]" if sensor else name for name, sensor in channels]
    cells = table.cells.copy()
    bits = [int(each) for device in _lists(header, "resolution") for each in device if each.isdigit()]
    for axis, index in zip("xyz", motion if len(motion) == 3 else (), strict=False):
        headings[index] = f"{channels[index][0]} [acc {axis}]"
        # Counts, with 0 g at half scale.
        if cells[index].min() >= 0 and 0 < len(channels) - index <= len(bits):
            cells[index] -= 2 ** (min(bits[index - len(channels)], 32) - 1)
    return replace(table, cells=cells, layout=replace(table.layout, names=tuple(headings)))


def _with_lost_rows(table: Table) -> Table:
    """The first column counts the samples, so a jump in it is a loss. BITalino's counts to 15."""
    counts = table.cells[0]
    steps = np.diff(counts)
    steps[steps < 0] += 2 ** np.ceil(np.log2(counts.max() + 1))
    if not np.all(steps >= 1) or np.all(steps == 1) or np.median(steps) != 1:
        return table
    limits.check_sample_count(steps.sum() * len(table.names))
    places = np.concatenate(([0], np.cumsum(steps))).astype(np.intp)
    whole = table.take(np.searchsorted(places, np.arange(places[-1] + 1)))
    whole.cells[1:, np.setdiff1d(np.arange(places[-1] + 1), places)] = np.nan
    return whole


def _read(path: Path, options: ReadOptions) -> Source:
    text = read_text(path)
    header = _header(text)
    end = re.search(r"EndOfHeader.*", text[:20_000], re.IGNORECASE)
    if not end or not _value(header, "sampling rate"):
        raise InputError("its OpenSignals header is not whole. Export it again.")
    table = _with_lost_rows(
        _named(parse_table("\n" * text.count("\n", 0, end.end()) + text[end.end() :]), header)
    )
    layout = replace(table.layout, preamble=(f"sampling rate: {_value(header, 'sampling rate')}",))
    source = table_source(replace(table, layout=layout), path, options, "OpenSignals")
    time = ":".join(part.zfill(2) for part in _value(header, "time").partition(".")[0].split(":"))
    start_s = values.clock_s(f"{_value(header, 'date')} {time}") or 0
    return replace(source, clock=clocks.starting_at(start_s, "local")) if start_s > clocks.DAY_S else source


def _is_recording(path: Path) -> bool:
    sensors = {sensor.lower() for _, sensor in _channels(_header(decode(read_head(path)))) if sensor}
    return not sensors or any(
        names.role(sensor) in ("ppg", "light", "unknown") for sensor in sensors - _MOTION - _NO_LIGHT
    )


OPENSIGNALS = Format(
    lambda path, head: any("opensignals text file format" in line for line in top_lines(head)),
    _read,
    _is_recording,
)
