"""What a table holds beside its PPG: acceleration, a gyroscope and a reference."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ppgrig.recordings.options import ReadOptions, is_none
from ppgrig.recordings.readers import acceleration, gyroscope, names
from ppgrig.recordings.readers.gaps import fill_by_holding, fill_ppg
from ppgrig.recordings.readers.names import AXES, GYRO_AXES, Role
from ppgrig.recordings.readers.references.ecg import add_ecg
from ppgrig.recordings.readers.references.tables import as_intervals_s
from ppgrig.recordings.readers.source import Source, pick_reference
from ppgrig.recordings.readers.streams import add_acceleration, window_means
from ppgrig.recordings.readers.table.cells import Table
from ppgrig.recordings.readers.table.interleaved import other_devices_rows
from ppgrig.recordings.readers.table.roles import axes_of, having
from ppgrig.recordings.readers.timebase import Timebase
from ppgrig.recordings.readers.waveform import within_bpm_range
from ppgrig.samples import FloatArray


@dataclass(frozen=True)
class Rows:
    table: Table  # the PPG's rows
    timebase: Timebase
    roles: list[Role]
    whole: Table  # with the rows of other sensors, if they take turns
    times_of: Callable[[int], FloatArray]  # signal time of the whole table's rows, for a column's values

    def is_beside_ppg(self, index: int) -> bool:
        own, anywhere = (np.isfinite(table.cells[index]).sum() for table in (self.table, self.whole))
        return bool(2 * own >= anywhere)


def add_motion(source: Source, rows: Rows, options: ReadOptions) -> Source:
    if given := [rows.roles.index(axis) for axis in AXES if axis in rows.roles]:
        source = _add_acceleration(source, rows, given, options.accel_unit)
    if axes := axes_of(rows.roles, GYRO_AXES):
        unit = options.gyro_unit or gyroscope.named_unit(rows.table.names[axes[0]])
        if rows.whole.unreadable.keys() & axes and options.gyro is None:
            return source.with_notes("The gyroscope is not played: its columns hold text.")
        source = gyroscope.add_gyroscope(source, rows.times_of(axes[0]), rows.whole.columns(axes), unit)
    return source


def _add_acceleration(source: Source, rows: Rows, given: list[int], told_unit: str | None) -> Source:
    table = rows.table if rows.is_beside_ppg(given[0]) else rows.whole
    stored = np.zeros((3, table.lines.size))
    stored[[axis in rows.roles for axis in AXES]] = table.columns(given)
    rows_g, unit, notes = acceleration.to_g(stored, acceleration.named_unit(table.names[given[0]]), told_unit)
    if len(given) < 3:
        notes += (f"Only {len(given)} of the 3 acceleration axes were found; the rest are played as 0.",)
    source = replace(source, accel_unit=unit).with_notes(*notes)
    if table is not rows.table:
        return add_acceleration(source, rows.times_of(given[0]), rows_g)
    if missing := np.isnan(rows_g).any(axis=0).sum():
        source = source.with_notes(
            f"The acceleration is missing from {missing} rows, where its last value is held."
        )
    return replace(
        source, recording=replace(source.recording, accel_g=fill_by_holding(rows_g, rows.timebase))
    )


def add_reference(source: Source, rows: Rows, ppg: int, options: ReadOptions) -> Source:
    table = rows.whole
    if options.reference_file or is_none(options.reference):
        return source
    if options.reference is not None:
        index = pick_reference(options.reference, table.names)
        column = table.columns([index])[0]
        is_rates = within_bpm_range(column) or rows.roles[index] in ("bpm", "interval")
        return _add_rates(source, rows, index, ppg) if is_rates else _add_ecg(source, rows, index)
    rates = having(rows.roles, "bpm")
    rates += [i for i in having(rows.roles, "interval") if names.is_named_reference(table.names[i])]
    rates.sort(
        key=lambda i: (table.names[i].lower() != "hr_bpm", not names.is_named_reference(table.names[i]))
    )
    own = [index for index in rates if _is_devices_own(table, index)]
    for index in [index for index in rates if index not in own][:1]:
        source = _add_rates(source, rows, index, ppg)
        if source.reference and names.is_named_reference(table.names[index]):
            return source
    for index in having(rows.roles, "ecg")[:1]:
        if index not in table.unreadable and np.isfinite(table.cells[index]).any():
            with_beats = _add_ecg(source, rows, index)
            if with_beats.reference != source.reference:
                return with_beats
            source = with_beats
    if own and not source.reference:
        name = table.names[own[0]]
        source = source.with_notes(
            f"'{name}' seems to be the device's own result from this PPG, so it is no reference. "
            f"If a strap gave it, add --reference '{name}'."
        )
    return replace(source, is_reference_sure=False)


def _is_devices_own(table: Table, index: int) -> bool:
    """Whatever firmware prints beside its samples, it has worked out from them."""
    name = table.names[index]
    is_firmwares = table.is_log or names.is_beat_finders(table.names)
    return (is_firmwares and not names.is_named_reference(name)) or names.is_derived(name, table.names)


def _add_rates(source: Source, rows: Rows, index: int, ppg: int) -> Source:
    bpm = rows.whole.columns([index])[0]
    if rows.roles[index] == "interval" and (intervals_s := as_intervals_s(bpm)) is not None:
        bpm = 60 / intervals_s
    origin = f"'{rows.whole.names[index]}', in the file"
    foreign = other_devices_rows(rows.whole, ppg) & np.isfinite(bpm)
    if rows.whole is not rows.table and foreign.any():
        bpm, origin = np.where(foreign, bpm, np.nan), f"{origin}, in the other device's rows"
    return source.with_reference(window_means(rows.times_of(index), bpm, source.recording.duration_s), origin)


def _add_ecg(source: Source, rows: Rows, index: int) -> Source:
    name = rows.table.names[index]
    if rows.is_beside_ppg(index):
        ecg = fill_ppg(rows.table.columns([index]), rows.timebase).rows[0]
        return add_ecg(source, ecg, rows.timebase.rate_hz, name)
    known = np.isfinite(column := rows.whole.columns([index])[0])
    duration_s = source.recording.duration_s
    even_s = np.arange(known.sum()) * duration_s / known.sum()
    return add_ecg(
        source, np.interp(even_s, rows.times_of(index)[known], column[known]), even_s.size / duration_s, name
    )
