"""Empatica E4 exports: a folder or zip of BVP.csv and ACC.csv, each headed by its start time and rate."""

import io
from pathlib import Path

import numpy as np

from ppgrig.files.text import decode
from ppgrig.scenarios.readers import nrf_connect
from ppgrig.scenarios.readers.source import Source, recording_name
from ppgrig.scenarios.readers.streams import hold_even
from ppgrig.scenarios.recording import Recording
from ppgrig.scenarios.scenario import ReadOptions


def read(folder: Path, options: ReadOptions) -> Source:
    bvp, acc = (
        np.loadtxt(io.StringIO(decode((folder / name).read_bytes())), delimiter=",", ndmin=2).T
        for name in ("BVP.csv", "ACC.csv")
    )
    rate_hz, ppg = float(bvp[0, 1]), bvp[:, 2:]
    accel_g = hold_even(acc[:, 2:] / 64, acc[0, 1], ppg.shape[1], rate_hz, acc[0, 0] - bvp[0, 0])
    bpm, notes = None, []
    for log in nrf_connect.logs_in(folder)[:1]:
        bpm, note = nrf_connect.reference_from_log(log, bvp[0, 0], ppg.shape[1] / rate_hz)
        notes.append(note)
    recording = Recording(
        recording_name(folder), rate_hz, ppg, accel_g, reference_bpm=bpm, notes=tuple(notes)
    )
    return Source(recording, "Empatica E4", ("BVP",))
