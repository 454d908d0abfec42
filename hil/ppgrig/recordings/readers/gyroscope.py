"""Rates of turn in degrees a second, from whatever unit they were stored in."""

import re
from dataclasses import replace

import numpy as np

from ppgrig.recordings.options import stored_per_dps
from ppgrig.recordings.readers.source import Source
from ppgrig.recordings.readers.streams import hold
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_FASTEST_RAD_PER_S = 20.0  # of a wrist, but for a moment
_FASTEST_DPS = 2300.0  # the widest range of common gyroscopes
_TILT_STEP_S = 0.25
_CLEAR_TILT_DPS = 5.0


def named_unit(name: str) -> str | None:
    name = name.casefold()
    if "mdps" in name:
        return "mdps"
    if re.search(r"(?<![a-z])rad", name):
        return "rad/s"
    return "dps" if re.search(r"dps|deg|°", name) else None


def add_gyroscope(source: Source, times_s: FloatArray, rows: FloatArray, unit: str | None) -> Source:
    """Adds a gyroscope whose stamps are in signal time. Add the acceleration first: it shows the unit."""
    recording = source.recording
    known = np.isfinite(rows).all(axis=0) & np.isfinite(times_s)
    times_s, rows = np.maximum.accumulate(times_s[known]), rows[:, known]
    if not times_s.size or times_s[0] > recording.duration_s or times_s[-1] < 0:
        return source
    if unit is None:
        unit = _unit_by_size(rows, recording)
        if unit is None:
            return source.with_notes("The gyroscope is not played: it has no unit. Give it with --gyro-unit.")
        source = source.with_notes(f"The gyroscope has no unit; from its size it is taken to be in {unit}.")
    gyro_dps = hold(times_s, rows / stored_per_dps(unit), recording.ppg.shape[1], recording.rate_hz)
    return replace(source, recording=replace(source.recording, gyro_dps=gyro_dps), gyro_unit=unit)


def _unit_by_size(rows: FloatArray, recording: Recording) -> str | None:
    if np.abs(rows).max() > _FASTEST_DPS or (rows.any() and np.array_equal(rows, np.rint(rows))):
        return None  # a converter's counts
    fast = float(np.quantile(np.linalg.norm(rows, axis=0), 0.95))
    if fast > _FASTEST_RAD_PER_S:
        return "dps"
    if recording.accel_g is None:
        return None
    # Small numbers are a still wrist in dps or a moving one in rad/s, and gravity shows which.
    tilt_dps = _fast_tilt_dps(recording.accel_g, recording.rate_hz)
    return "rad/s" if tilt_dps > max(_CLEAR_TILT_DPS, 8 * fast) else "dps"


def _fast_tilt_dps(accel_g: FloatArray, rate_hz: float) -> float:
    block = max(round(_TILT_STEP_S * rate_hz), 1)
    down = accel_g[:, : accel_g.shape[1] // block * block].reshape(3, -1, block).mean(axis=2)
    down /= np.maximum(np.linalg.norm(down, axis=0), 1e-9)
    turns = np.linalg.norm(np.diff(down), axis=0)
    return float(np.degrees(np.quantile(turns, 0.95)) / _TILT_STEP_S) if turns.size else 0.0
