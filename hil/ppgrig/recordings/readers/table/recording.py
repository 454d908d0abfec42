"""A table with one sample in each row, as a recording."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import acceleration, limits, nrf_connect, waveform
from ppgrig.recordings.readers.gaps import fill_by_holding, fill_ppg
from ppgrig.recordings.readers.source import Source, recording_name
from ppgrig.recordings.readers.streams import window_means
from ppgrig.recordings.readers.table.cells import Table, parse_table
from ppgrig.recordings.readers.table.clock import RATE_AGREEMENT, Stamps, missing_stamps, read_stamps
from ppgrig.recordings.readers.table.columns import Columns, column_roles, find_columns, ppg_candidates
from ppgrig.recordings.readers.timebase import Timebase, even_timebase, fit_timebase, typical_step
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_SETTING = re.compile(r'"?#\s*([^=]+?)\s*=\s*(.*?)[",;\s]*')
_VERSION_KEY = "ppgrig recording version"
_FEWEST_UNNAMED_ROWS = 200
_UNIX_TIMES_S = (1e9, 4e9)


def holds_ppg(head: str) -> bool:
    """Whether a table met in a folder is a recording, and not a reference, a log or a list of subjects."""
    try:
        table = parse_table(head)
    except InputError:
        return re.match(r"[\w,;]*\bppg\b[\w,;]*$", head.partition("\n")[0], re.IGNORECASE) is not None
    roles = column_roles(table)
    if "ppg" in roles:
        return True
    candidates = ppg_candidates(table, roles)
    waveforms = [index for index in candidates if not waveform.within_bpm_range(table.cells[index])]
    return bool(waveforms) and table.lines.size >= _FEWEST_UNNAMED_ROWS


def read_table(text: str, path: Path, options: ReadOptions, format_name: str) -> Source:
    settings = _settings(text)
    if _VERSION_KEY in settings:
        format_name, text = "ppgrig recording", _without_cut_row(text)
    table = parse_table(text)
    columns = find_columns(table, options.ppg_column)
    table, stamps, timebase = _place_rows(table, columns, options)
    ppg = table.columns(columns.ppg)
    filled = fill_ppg(ppg, timebase)
    accel_g, accel_unit, accel_notes = _acceleration(table, columns, timebase)
    ambient = None
    if columns.ambient is not None:
        ambient = fill_by_holding(table.columns([columns.ambient]), timebase)
    in_counts = settings.get("ppg_unit") == "counts"
    notes = (*table.notes, *columns.notes, *stamps.notes, *timebase.notes, *filled.notes)
    recording = Recording(
        recording_name(path),
        timebase.rate_hz,
        filled.rows,
        accel_g,
        None if ambient is None else ambient[0],
        in_counts,
        gaps=filled.gaps,
        notes=(*notes, *_missing_notes(table, columns, ppg), *accel_notes, *_settings_notes(settings)),
    )
    ppg_names = tuple(table.names[index] for index in columns.ppg)
    source = Source(recording, format_name, ppg_names, "counts" if in_counts else "arbitrary", accel_unit)
    return _with_reference(source, path, table, columns, stamps, timebase)


def _without_cut_row(text: str) -> str:
    """The recorder writes a fixed number of decimals, so a last row with fewer was cut short."""
    *_, before, last = ["", *text[-1000:].split("\n")]
    shapes = {(line.count(","), len(line.rpartition(".")[2])) for line in (before, last)}
    return text if len(shapes) == 1 else text.removesuffix(last)


def _settings(text: str) -> dict[str, str]:
    """The "# key = value" lines that `ppgrig sensors record` puts first."""
    lines = (_SETTING.fullmatch(line) for line in text[:8192].split("\n") if len(line) < 200)
    settings = {line[1]: line[2] for line in lines if line}
    if settings.get(_VERSION_KEY, "1") != "1":
        raise InputError(
            f"it is a ppgrig recording of version {settings[_VERSION_KEY]!r}, and this ppgrig reads "
            "version 1. Upgrade ppgrig."
        )
    return settings


def _settings_notes(settings: dict[str, str]) -> tuple[str, ...]:
    shown = [f"{key} = {value}" for key, value in settings.items() if key not in (_VERSION_KEY, "ppg_unit")]
    return (f"Recorded with {', '.join(shown)}.",) if shown and _VERSION_KEY in settings else ()


def _place_rows(table: Table, columns: Columns, options: ReadOptions) -> tuple[Table, Stamps, Timebase]:
    rate_hz = options.rate_hz
    could_be_bpm = waveform.within_bpm_range(table.cells[columns.ppg[0]])
    limits.check_enough_rows(table.lines.size)
    stamps = missing_stamps(table) if columns.time is None else read_stamps(table, columns.time, rate_hz)
    if stamps.seconds is None:
        if rate_hz is None:
            hint = " If its values are heart rates in bpm, it cannot be played." if could_be_bpm else ""
            cause = stamps.notes[0] if stamps.notes else "it has no time column."
            raise InputError(f"{cause} Give the sample rate with --rate HZ; none is ever assumed.{hint}")
        return table, stamps, even_timebase(table.lines.size, rate_hz)
    if could_be_bpm and abs(typical_step(stamps.seconds)) > 1.01 / limits.MIN_RATE_HZ:
        raise waveform.bpm_series_error(table.names[columns.ppg[0]])
    table, seconds = _tidy_rows(table, stamps.seconds, columns)
    timebase = fit_timebase(seconds)
    if rate_hz and not options.is_for_many and abs(rate_hz / timebase.rate_hz - 1) > RATE_AGREEMENT:
        raise InputError(
            f"its time stamps give {timebase.rate_hz:g} Hz, but --rate is {rate_hz:g}. "
            "Leave out --rate, or remove the time column if it is wrong."
        )
    return table, replace(stamps, seconds=seconds), timebase


def _tidy_rows(table: Table, seconds: FloatArray, columns: Columns) -> tuple[Table, FloatArray]:
    """Puts the oldest row first, and drops rows that were written twice."""
    if seconds[-1] < seconds[0]:
        table, seconds = replace(table, cells=table.cells[:, ::-1], lines=table.lines[::-1]), seconds[::-1]
    steps = np.diff(seconds)
    repeats = np.flatnonzero(steps[:-1] == 0)
    if not 0 < repeats.size < 0.02 * steps.size:
        return table, seconds
    ppg = table.cells[columns.ppg[0]]
    # Where the stamps around it make up the time, a repeated stamp is a new sample after all.
    in_step = steps[repeats + 1] + steps[repeats - 1] < 2.5 * np.median(steps)
    twice = repeats[(ppg[repeats] == ppg[repeats + 1]) & in_step]
    notes = (f"Dropped {twice.size} rows that were written twice.",) if twice.size else ()
    cells, lines = np.delete(table.cells, twice, axis=1), np.delete(table.lines, twice)
    return replace(table, cells=cells, lines=lines, notes=table.notes + notes), np.delete(seconds, twice)


def _missing_notes(table: Table, columns: Columns, ppg: FloatArray) -> tuple[str, ...]:
    lines = table.lines[np.isnan(ppg[0])]
    name = table.names[columns.ppg[0]]
    return (f"Missing values in '{name}': {lines.size}, the first on line {lines[0]}.",) if lines.size else ()


def _acceleration(
    table: Table, columns: Columns, timebase: Timebase
) -> tuple[FloatArray | None, str, tuple[str, ...]]:
    given = [index for index in columns.axes if index is not None]
    if not given:
        return None, "g", ()
    rows = np.zeros((3, table.lines.size))
    rows[[index is not None for index in columns.axes]] = table.columns(given)
    rows, unit, notes = acceleration.to_g(rows, acceleration.named_unit(table.names[given[0]]))
    if len(given) < 3:
        notes += (f"Only {len(given)} of the 3 acceleration axes were found; the rest are played as 0.",)
    if missing := np.isnan(rows).any(axis=0).sum():
        notes += (f"The acceleration is missing from {missing} rows, where its last value is held.",)
    return fill_by_holding(rows, timebase), unit, notes


def _with_reference(
    source: Source, path: Path, table: Table, columns: Columns, stamps: Stamps, timebase: Timebase
) -> Source:
    if columns.bpm is not None:
        bpm = window_means(timebase.times_s, table.columns([columns.bpm])[0], source.recording.duration_s)
        return source.with_reference(bpm, f"'{table.names[columns.bpm]}', in the file")
    if stamps.seconds is None:
        return source
    is_clock = columns.time in table.layout.clocks
    if not is_clock and not _UNIX_TIMES_S[0] < stamps.seconds[0] < _UNIX_TIMES_S[1]:
        return source
    is_local = is_clock and not table.layout.zoned
    return nrf_connect.add_reference(source, nrf_connect.logs_for(path), stamps.seconds[0], is_local=is_local)
