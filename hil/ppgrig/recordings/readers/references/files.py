"""A reference's file of any kind as a track."""

from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.readers import clocks, nrf_connect
from ppgrig.recordings.readers.references import tables, workouts
from ppgrig.recordings.readers.references.track import Track
from ppgrig.recordings.readers.source import check_file, explaining, is_text, read_head, read_text
from ppgrig.recordings.readers.table.loading import load_table


def read_track(path: Path) -> Track:
    with explaining(path):
        check_file(path)
        head = read_head(path)
        if workouts.is_fit(head):
            return workouts.read_fit(path)
        if not is_text(head):
            fix = " Unpack this one first." if head.startswith((b"\x1f\x8b", b"PK")) else ""
            raise InputError(
                f"a reference is a text table, a FIT, TCX or GPX file, or an nRF Connect log.{fix}"
            )
        if workouts.is_xml_workout(head):
            return workouts.read_xml(path)
        if nrf_connect.is_log(path):
            log = nrf_connect.read_notifications(path)
            stamps_s = np.unwrap([entry.time_of_day_s for entry in log], period=clocks.DAY_S)
            bpm = np.array([entry.bpm for entry in log], dtype=np.float64)
            return Track(f"nRF Connect log {path.name}", "day", stamps_s, bpm)
        return tables.read_track(load_table(read_text(path), path), path)
