"""A table with one sample in each row, as a recording."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions, is_none
from ppgrig.recordings.readers import bursts, clocks, limits, nrf_connect, waveform
from ppgrig.recordings.readers.gaps import fill_by_holding, fill_ppg
from ppgrig.recordings.readers.source import (
    RATE_AGREEMENT,
    QuestionError,
    Source,
    check_rate_agrees,
    recording_name,
)
from ppgrig.recordings.readers.table import extras
from ppgrig.recordings.readers.table.cells import Table
from ppgrig.recordings.readers.table.clock import Stamps, best_time, missing_stamps, read_stamps, wall_clock
from ppgrig.recordings.readers.table.columns import Columns, as_answers, check_guess, find_columns
from ppgrig.recordings.readers.table.interleaved import ppg_rows
from ppgrig.recordings.readers.table.loading import load_table
from ppgrig.recordings.readers.table.stated import stated_rate_hz
from ppgrig.recordings.readers.timebase import Timebase, even_timebase, fit_bursts, fit_timebase, typical_step
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_SETTING = re.compile(r'"?#\s*([^=]+?)\s*=\s*(.*?)[",;\s]*')
_VERSION_KEY = "ppgrig recording version"
_WATCH_CRYSTAL_HZ = 32_768
_TO_OVERRULE = ", or add --time none if the file is wrong"


def read_table(text: str, path: Path, options: ReadOptions, format_name: str) -> Source:
    settings = _settings(text)
    if _VERSION_KEY in settings:
        format_name, text = "ppgrig recording", _without_cut_row(text)
    table = load_table(text, path)
    source = table_source(table, path, options, "log" if table.is_log else format_name)
    if settings.get("ppg_unit") == "counts":
        source = replace(source, recording=replace(source.recording, ppg_in_counts=True), ppg_unit="counts")
    return source.with_notes(*_settings_notes(settings))


def table_source(whole: Table, path: Path, options: ReadOptions, format_name: str) -> Source:
    columns = find_columns(whole, path, options)
    roles = columns.roles
    own_rows = ppg_rows(whole, roles, columns.ppg[0])
    table = whole if own_rows is None else whole.take(own_rows)
    channels = [i for i in columns.ppg if i == columns.ppg[0] or np.isfinite(table.cells[i]).any()]
    time = best_time(table, roles)
    table, stamps, timebase = _place_rows(table, time, columns, options)
    ppg = table.columns(channels)
    filled = fill_ppg(ppg, timebase)
    doubts = check_guess(table, columns, filled.rows[0], timebase.rate_hz)
    ambient = (
        fill_by_holding(table.columns([roles.index("ambient")]), timebase) if "ambient" in roles else None
    )
    notes = (*table.notes, *columns.notes, *doubts, *stamps.notes, *timebase.notes, *filled.notes)
    recording = Recording(
        recording_name(path),
        timebase.rate_hz,
        filled.rows,
        ambient=None if ambient is None else ambient[0],
        gaps=filled.gaps,
        notes=(*notes, *_missing_notes(table, columns, ppg)),
    )
    clock = clocks.NO_CLOCK if table.start_s is None else clocks.starting_at(table.start_s, "utc")
    if stamps.seconds is not None:
        clock = wall_clock(table, roles, time, stamps.seconds, timebase)
    source = Source(
        recording,
        format_name,
        tuple(table.names[index] for index in channels),
        clock=clock,
        takes_answers=True,
        choices=as_answers(table, columns, None if stamps.seconds is None else time),
    )
    if own_rows is None:
        rows = extras.Rows(table, timebase, roles, table, lambda _: timebase.times_s)
    else:
        times_of = partial(
            _times_of, whole, table, None if stamps.seconds is None else time, stamps, timebase
        )
        rows = extras.Rows(table, timebase, roles, whole, times_of)
    source = extras.add_reference(extras.add_motion(source, rows, options), rows, channels[0], options)
    if source.reference or options.reference or not clocks.is_wall(clock.kind):
        return source
    logs = nrf_connect.logs_for(path)
    return nrf_connect.add_reference(source, logs, clock.stamps_s[0], is_local=clock.kind != "utc")


def _times_of(
    whole: Table, table: Table, time: int | None, stamps: Stamps, timebase: Timebase, column: int
) -> FloatArray:
    """Signal time of the rows where another sensor's column has a value, and NaN for the rest."""
    rows = np.flatnonzero(np.isfinite(whole.cells[column]))
    times_s = np.full(whole.lines.size, np.nan)
    if time is not None and stamps.seconds is not None and np.isfinite(whole.cells[time, rows]).all():
        own = table.cells[time]
        is_plain = np.all(np.diff(own) >= 0)  # and not wrapped
        if is_plain and rows.size > 1:
            seconds = stamps.seconds[0] + (whole.cells[time, rows] - own[0]) * np.ptp(
                stamps.seconds
            ) / np.ptp(own)
            times_s[rows] = timebase.place(bursts.spread(seconds), bursts.spread(stamps.seconds))
            return times_s
    # A row goes with the PPG's row before it. Rows that come in a block lead up to that row.
    before = (np.searchsorted(table.lines, whole.lines[rows], side="right") - 1).clip(0)
    times_s[rows] = bursts.spread(timebase.times_s[before])
    return times_s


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


def _place_rows(
    table: Table, time: int | None, columns: Columns, options: ReadOptions
) -> tuple[Table, Stamps, Timebase]:
    ppg = table.cells[columns.ppg[0]]
    could_be_bpm = waveform.within_bpm_range(ppg)
    limits.check_enough_rows(table.lines.size)
    stated_hz = None if is_none(options.time) else stated_rate_hz(table)
    rate_hz = stated_hz or options.rate_hz
    stamps = missing_stamps(table) if time is None else read_stamps(table, time, options.rate_hz or stated_hz)
    if stamps.seconds is None:
        if rate_hz is None:
            hint = " If its values are heart rates in bpm, it cannot be played." if could_be_bpm else ""
            cause = stamps.notes[0] if stamps.notes else "it has no time column."
            raise QuestionError(
                f"{cause} Give the sample rate with --rate HZ; none is ever assumed.{hint}", needs_rate=True
            )
        if stated_hz:
            check_rate_agrees(stated_hz, options, "it states", _TO_OVERRULE)
            stamps = replace(stamps, notes=(*stamps.notes, f"The file states its rate, {stated_hz:g} Hz."))
        return table, stamps, even_timebase(table.lines.size, rate_hz)
    if could_be_bpm and abs(typical_step(stamps.seconds)) > 1.01 / limits.MIN_RATE_HZ:
        raise waveform.bpm_series_error(table.names[columns.ppg[0]])
    table, seconds = _tidy_rows(table, stamps.seconds, columns)
    timebase = fit_timebase(seconds)
    if (
        not timebase.is_even
        and (ends := bursts.seamless_ends(seconds, table.cells[columns.ppg[0]])) is not None
    ):
        timebase = fit_bursts(ends, seconds[ends])
    if stamps.inferred_unit == "microseconds":
        _refuse_ticks(table.names[time or 0], ppg, timebase.rate_hz)
    check_rate_agrees(timebase.rate_hz, options, "its time stamps give", _TO_OVERRULE)
    notes = stamps.notes
    if stated_hz and abs(stated_hz / timebase.rate_hz - 1) > RATE_AGREEMENT:
        notes += (
            f"The file states {stated_hz:g} Hz, but its stamps give {timebase.rate_hz:g} Hz and are used.",
        )
    return table, Stamps(seconds, notes), timebase


def _refuse_ticks(name: str, ppg: FloatArray, rate_hz: float) -> None:
    """A real-time counter's ticks pass for microseconds, and the pulse then shows only at the slower rate."""
    slower_hz = rate_hz * _WATCH_CRYSTAL_HZ / 1e6
    if waveform.pulse_share(ppg, slower_hz) > 0.5 > 0.1 > waveform.pulse_share(ppg, rate_hz):
        raise InputError(
            f"'{name}' has no unit, and seems to count ticks and not microseconds. "
            f"If they are of a {_WATCH_CRYSTAL_HZ:,} Hz clock, add --time none --rate {slower_hz:.4g}."
        )


def _tidy_rows(table: Table, seconds: FloatArray, columns: Columns) -> tuple[Table, FloatArray]:
    """Puts the oldest row first, and drops rows that were written twice."""
    if seconds[-1] < seconds[0]:
        table, seconds = table.take(np.arange(seconds.size)[::-1]), seconds[::-1]
    steps = np.diff(seconds)
    repeats = np.flatnonzero(steps[:-1] == 0)
    if not 0 < repeats.size < 0.02 * steps.size:
        return table, seconds
    ppg = table.cells[columns.ppg[0]]
    # Where the stamps around it make up the time, a repeated stamp is a new sample after all.
    in_step = steps[repeats + 1] + steps[repeats - 1] < 2.5 * np.median(steps)
    twice = repeats[(ppg[repeats] == ppg[repeats + 1]) & in_step]
    notes = (f"Dropped {twice.size} rows that were written twice.",) if twice.size else ()
    kept = np.delete(np.arange(seconds.size), twice)
    return replace(table.take(kept), notes=table.notes + notes), seconds[kept]


def _missing_notes(table: Table, columns: Columns, ppg: FloatArray) -> tuple[str, ...]:
    lines = table.lines[np.isnan(ppg[0])]
    name = table.names[columns.ppg[0]]
    return (f"Missing values in '{name}': {lines.size}, the first on line {lines[0]}.",) if lines.size else ()
