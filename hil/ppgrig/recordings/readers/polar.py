"""Polar Sensor Logger: one text file per stream, all stamped by the sensor's clock in ns."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import clocks, file_names, gyroscope, limits, names, nrf_connect
from ppgrig.recordings.readers.gaps import fill_by_holding, fill_ppg
from ppgrig.recordings.readers.source import (
    Format,
    Source,
    pick_column,
    read_head,
    read_text,
    recording_name,
    top_lines,
)
from ppgrig.recordings.readers.streams import add_acceleration
from ppgrig.recordings.readers.table.cells import Table, parse_table
from ppgrig.recordings.readers.table.clock import read_stamps
from ppgrig.recordings.readers.timebase import fit_timebase
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_MG_PER_G = 1000


def _header(head: bytes) -> str:
    """Empty if the file is no Polar log."""
    return next((line for line in top_lines(head) if "phone timestamp" in line), "")


def _is_ppg(path: Path) -> bool:
    return "channel 0" in _header(read_head(path))


def _logs_beside(path: Path, stream: str, unit: str) -> list[Path]:
    """The file named like this one, or else the folder's only log of that stream if this is its only PPG."""
    fellows = [p for p in sorted(path.absolute().parent.iterdir()) if p.suffix == path.suffix and p.is_file()]
    logs = [fellow for fellow in fellows if f"x [{unit}]" in _header(read_head(fellow))]
    twin = re.sub(r"ppg(?!.*ppg)", stream, path.name.lower())
    named = [log for log in logs if log.name.lower() == twin]
    logs = [log for log in logs if not file_names.names_a_strap(log.stem, path.stem)]
    return named or (logs if len(logs) == 1 == sum(map(_is_ppg, fellows)) else [])


def _columns(table: Table, pattern: str) -> list[int]:
    return [index for index, name in enumerate(table.names) if re.match(pattern, name, re.IGNORECASE)]


def _sensor_time_s(table: Table) -> FloatArray:
    limits.check_enough_rows(table.lines.size)
    for index in _columns(table, "sensor timestamp"):
        if (seconds := read_stamps(table, index, None).seconds) is not None:
            return seconds
    raise InputError("it has no usable column 'sensor timestamp [ns]'. Use the log as the app wrote it.")


def _read(path: Path, options: ReadOptions) -> Source:
    if not _is_ppg(path):
        raise InputError("it is a Polar log, but not of raw PPG. Give the file that ends in _PPG.txt.")
    table = parse_table(read_text(path))
    channels = sorted(_columns(table, "channel"), key=lambda index: table.names[index])
    if options.ppg_column:
        channels = [pick_column(options.ppg_column, table.names)]
    stamps_s = _sensor_time_s(table)
    timebase = fit_timebase(stamps_s)
    filled = fill_ppg(table.columns(channels), timebase)
    ambient = fill_by_holding(table.columns(_columns(table, "ambient")), timebase)
    recording = Recording(
        recording_name(path),
        timebase.rate_hz,
        filled.rows,
        ambient=ambient[0] if ambient is not None and ambient.size else None,
        gaps=filled.gaps,
        data_set="Polar Sensor Logger",
        notes=(*table.notes, *timebase.notes, *filled.notes),
    )
    headings = tuple(table.names[index] for index in channels)
    source = Source(recording, "Polar Sensor Logger", headings, "ADC counts", "mg")

    def placed(log: Path, unit: str) -> tuple[FloatArray, FloatArray]:
        try:
            motion = parse_table(read_text(log))
            times_s = timebase.place(_sensor_time_s(motion), np.maximum.accumulate(stamps_s))
            return times_s, motion.columns(_columns(motion, rf"[xyz] \[{unit}"))
        except InputError as error:
            raise InputError(f"{log.name}: {error}") from error

    for log in _logs_beside(path, "acc", "mg"):
        times_s, rows_mg = placed(log, "mg")
        source = add_acceleration(source, times_s, rows_mg / _MG_PER_G)
    for log in _logs_beside(path, "gyro", "dps"):
        source = gyroscope.add_gyroscope(source, *placed(log, "dps"), "dps")
    start_s = table.cells[min(_columns(table, "phone timestamp"), default=0), 0]
    source = replace(
        source,
        clock=clocks.starting_at(start_s, clocks.kind_of(start_s, is_written_as_time=True, zoned=False)),
    )
    return nrf_connect.add_reference(source, nrf_connect.logs_in(path.parent), start_s, is_local=True)


def _recognises(path: Path, head: bytes) -> bool:
    """With a column headed "ppg" it is an ordinary table."""
    header = _header(head)
    return bool(header) and "ppg" not in names.words(header)


POLAR = Format(
    recognises=_recognises,
    read=_read,
    is_recording=_is_ppg,
    companions=lambda path: [
        *_logs_beside(path, "acc", "mg"),
        *_logs_beside(path, "gyro", "dps"),
        *nrf_connect.logs_in(path.parent),
    ],
)
