"""Bangle.js heart-rate logs: one event in each row, stamped in Unix milliseconds when it was handled."""

from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import clocks, limits
from ppgrig.recordings.readers.gaps import fill_ppg
from ppgrig.recordings.readers.source import Format, Source, pick_column, read_text, recording_name, top_lines
from ppgrig.recordings.readers.streams import add_acceleration, window_means
from ppgrig.recordings.readers.table.cells import parse_table
from ppgrig.recordings.readers.timebase import uneven_timebase
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_RATES_HZ = (25.0, 50.0, 100.0)  # the sensor's settings; the log loses some samples and delays others
_JUDGED_ROWS = 250


def _recognises(path: Path, head: bytes) -> bool:
    lines = (line.replace(" ", "_") for line in top_lines(head))
    return any(all(name in line for name in ("time", "hrm_r", "ppg_r")) for line in lines)


def _sensor_rate_hz(times_s: FloatArray) -> float:
    first_s = times_s[:_JUDGED_ROWS]
    rows_per_s = first_s.size / np.ptp(first_s)
    return next((rate_hz for rate_hz in _RATES_HZ if rows_per_s < 1.4 * rate_hz), _RATES_HZ[-1])


def _read(path: Path, options: ReadOptions) -> Source:
    table = parse_table(read_text(path))
    names = [name.lower().replace(" ", "_") for name in table.names]

    def rows(*wanted: str) -> FloatArray:
        if not set(wanted) <= set(names):
            return np.full((len(wanted), table.lines.size), np.nan)
        return table.columns([names.index(name) for name in wanted])

    if options.ppg_column is not None:
        index = pick_column(options.ppg_column, table.names)
        ppg_name, ppg = table.names[index], table.columns([index])
    elif np.isfinite(rows("ppg_r")).any():
        # The offset takes out the steps that each change of exposure makes.
        ppg_name, ppg = "PPG_r + PPG_o", rows("ppg_r") + np.nan_to_num(rows("ppg_o"))
    else:
        ppg_name, ppg = "HRM_r", rows("hrm_r")
    times_s = rows("time")[0] / 1000
    sampled = np.isfinite(ppg[0]) & np.isfinite(times_s)
    if not sampled.any():
        raise InputError("this Bangle.js log has no stamped PPG rows. Record again with raw logging on.")
    limits.check_enough_rows(int(sampled.sum()))
    clock = clocks.starting_at(times_s[sampled][0], "utc")
    times_s -= times_s[sampled][0]
    timebase = uneven_timebase(times_s[sampled], _sensor_rate_hz(times_s[sampled]))
    filled = fill_ppg(ppg[:, sampled], timebase)
    notes = (*table.notes, *timebase.notes, *filled.notes)
    recording = Recording(
        recording_name(path),
        timebase.rate_hz,
        filled.rows,
        gaps=filled.gaps,
        data_set="Bangle.js",
        notes=notes,
    )
    source = Source(recording, "Bangle.js", (ppg_name,), "ADC counts", clock=clock)
    source = add_acceleration(source, times_s, rows("acc_x", "acc_y", "acc_z"))
    bpm = window_means(times_s, rows("bthrm")[0], recording.duration_s)
    return source.with_reference(bpm, "Bluetooth strap, BTHRM in the file")


BANGLEJS = Format(_recognises, _read)
