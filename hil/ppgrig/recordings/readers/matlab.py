"""MATLAB files: the IEEE Signal Processing Cup 2015, BAMI-1, BAMI-2, and vectors that make up a table."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import acceleration
from ppgrig.recordings.readers.matlab_variables import (
    Signal,
    as_table,
    load,
    other_signals,
    shapes,
    stated_hz,
)
from ppgrig.recordings.readers.references.ecg import add_ecg
from ppgrig.recordings.readers.source import Format, Source, file_beside, pick_channels, recording_name
from ppgrig.recordings.readers.streams import add_acceleration, per_window, window_means
from ppgrig.recordings.readers.table.contents import holds_ppg
from ppgrig.recordings.readers.table.recording import read_table
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_Variables = dict[str, FloatArray]

_SPC_RATE_HZ = 125.0
_BAMI_RATE_HZ = 50.0
_BAMI_ZERO_COUNTS = 32768
_BAMI_COUNTS_PER_G = 4096
_BAMI_SCALE_NOTE = "BAMI states no acceleration scale; 4096 counts per g is inferred from gravity."
_BAMI_COUNTS_PER_DPS = 65.5
_BAMI_GYRO_NOTE = "Nor does it state the gyroscope's; 65.5 counts per dps is inferred from how gravity turns."
_BAMI2_SPURIOUS_STEP_BPM = 15
_SIGNALS = {"sig", "sigPPG", "rawPPG"}
_WANTED = {*_SIGNALS, "BPM0", "sigAcc", "sigGyro", "timeECG", "bpmECG", "rawAcc", "bpm_ecg"}
_HEAD_ROWS = 400
_SPAN_TOLERANCE = 1e-3


def _rows(variables: _Variables, name: str, *counts: int) -> FloatArray:
    if name not in variables:
        raise InputError(f"the variable '{name}' is missing. Use the data set's own file.")
    rows = variables[name]
    rows = rows if rows.shape[0] in counts else rows.T
    if rows.ndim != 2 or rows.shape[0] not in counts:
        wanted = " or ".join(map(str, counts))
        raise InputError(f"'{name}' has shape {variables[name].shape}, not {wanted} rows. Save it as CSV.")
    return rows


def _read(path: Path, options: ReadOptions) -> Source:
    variables = load(path, _WANTED)
    if "sig" in variables and _is_spc(path):
        return _read_spc(path, variables, options)
    if "sigPPG" in variables or "rawPPG" in variables:
        return _read_bami(path, variables, options)
    if "BPM0" in variables:
        raise InputError(
            "it is a reference in bpm, not a PPG. Give the DATA or TEST file; this one is found beside it."
        )
    if text := as_table(path):
        source = read_table(text, path, options, "MATLAB vectors")
        for signal in other_signals(path):
            source = _add_signal(source, signal, options)
        return source
    raise InputError(
        f"its variables ({', '.join(shapes(path)) or 'none numeric'}) are not those of SPC 2015 (sig), "
        "BAMI-1 (sigPPG) or BAMI-2 (rawPPG), and none is a vector or a matrix. Save it as CSV."
    )


def _add_signal(source: Source, signal: Signal, options: ReadOptions) -> Source:
    recording, is_ecg, count = source.recording, len(signal.rows) == 1, signal.rows.shape[1]
    if (
        (source.reference or options.reference)
        if is_ecg
        else (recording.accel_g is not None or options.accel)
    ):
        return source
    spanning_hz = count / recording.duration_s
    rate_hz = signal.rate_hz or round(spanning_hz)
    if not signal.rate_hz and (not rate_hz or abs(spanning_hz / rate_hz - 1) > _SPAN_TOLERANCE):
        return source.with_notes(f"'{signal.name}' is not used: it differs in length, and has no rate.")
    source = source.with_notes(f"'{signal.name}' is taken to start with the PPG, at {rate_hz:g} Hz.")
    if is_ecg:
        return add_ecg(source, signal.rows[0], rate_hz, signal.name)
    rows_g, unit, notes = acceleration.to_g(
        signal.rows, acceleration.named_unit(signal.name), options.accel_unit
    )
    source = replace(source, accel_unit=unit).with_notes(*notes)
    return add_acceleration(source, np.arange(count) / rate_hz, rows_g)


def _is_spc(path: Path) -> bool:
    """Others call their signal `sig` too, but keep it as one vector or state its rate."""
    shape, rate_hz = shapes(path)["sig"], stated_hz(path)
    return min(shape) > 1 if rate_hz is None else rate_hz == _SPC_RATE_HZ and min(shape) in (5, 6)


def _is_recording(path: Path) -> bool:
    if not _SIGNALS.isdisjoint(shapes(path)):
        return True
    # Any matrix or struct might pass for a signal, so in a folder it must come with its rate.
    return holds_ppg(as_table(path, _HEAD_ROWS, only_vectors=stated_hz(path) is None), path)


def _spc_references(path: Path) -> list[Path]:
    folder, subject = path.absolute().parent, path.stem.partition("_")[2]
    places = [(folder, f"{path.stem}_BPMtrace.mat"), (folder, f"BPM_{subject}.mat")]
    if not path.stem.upper().startswith("DATA_"):  # DATA_S04_T01 is not the recording TEST_S04_T01
        homes = (folder, folder / "TrueBPM", folder.parent / "TrueBPM")
        places[1:1] = [(home, f"True_{subject}.mat") for home in homes]
    found = (file_beside(*place) for place in places)
    return [reference for reference in found if reference and reference.name != path.name][:1]


def _read_spc(path: Path, variables: _Variables, options: ReadOptions) -> Source:
    rows = _rows(variables, "sig", 5, 6)[-5:]  # training files have the ECG first
    names = ("ppg1", "ppg2")
    channels = pick_channels(names, options)
    reference_bpm, origin = None, None
    notes: tuple[str, ...] = (f"No {path.stem}_BPMtrace.mat, BPM_*.mat or TrueBPM/True_*.mat was found.",)
    for reference in _spc_references(path):
        labels = _load_spc_reference(reference)
        reference_bpm, notes = per_window(labels, rows.shape[1] / _SPC_RATE_HZ)
        origin = f"ECG, from {reference.name}"
    recording = Recording(
        recording_name(path),
        _SPC_RATE_HZ,
        rows[channels],
        rows[2:],
        reference_bpm=reference_bpm,
        data_set="SPC 2015",
        notes=notes,
    )
    return Source(recording, "SPC 2015", tuple(names[i] for i in channels), reference=origin)


def _load_spc_reference(path: Path) -> FloatArray:
    try:
        return load(path, _WANTED)["BPM0"].ravel()
    except Exception as error:  # scipy raises many kinds for a damaged file
        raise InputError(f"its reference {path.name} has no readable BPM0. Replace or remove it.") from error


def _read_bami(path: Path, variables: _Variables, options: ReadOptions) -> Source:
    first_set = "sigPPG" in variables
    ppg = _rows(variables, "sigPPG" if first_set else "rawPPG", 3)
    counts = _rows(variables, "sigAcc" if first_set else "rawAcc", 3)
    names = ("ppg1", "ppg2", "ppg3")
    channels = pick_channels(names, options)
    duration_s = ppg.shape[1] / _BAMI_RATE_HZ
    reference_bpm, notes = (_bami1_reference if first_set else _bami2_reference)(variables, duration_s)
    data_set = "BAMI-1" if first_set else "BAMI-2"
    gyro_dps = _bami1_gyroscope(variables, ppg.shape)
    recording = Recording(
        recording_name(path),
        _BAMI_RATE_HZ,
        ppg[channels],
        (counts - _BAMI_ZERO_COUNTS) / _BAMI_COUNTS_PER_G,
        reference_bpm=reference_bpm,
        beat_times_s=variables["timeECG"].ravel() if "timeECG" in variables else None,
        data_set=data_set,
        notes=(_BAMI_SCALE_NOTE, *[_BAMI_GYRO_NOTE] * (gyro_dps is not None), *notes),
        gyro_dps=gyro_dps,
    )
    picked = tuple(names[i] for i in channels)
    source = Source(recording, data_set, picked, "ADC counts", "1/4096 g", "Holter ECG, in the file")
    return replace(source, gyro_unit="1/65.5 dps")


def _bami1_gyroscope(variables: _Variables, shape: tuple[int, ...]) -> FloatArray | None:
    """A file whose gyroscope is missing or damaged still serves the algorithms that need none."""
    counts = variables.get("sigGyro")
    if counts is None or counts.shape != shape or not np.isfinite(counts).all():
        return None
    return (counts - _BAMI_ZERO_COUNTS) / _BAMI_COUNTS_PER_DPS


def _bami1_reference(variables: _Variables, duration_s: float) -> tuple[FloatArray | None, tuple[str, ...]]:
    if "timeECG" not in variables or "bpmECG" not in variables:
        return None, ()
    bpm = window_means(variables["timeECG"].ravel(), variables["bpmECG"].ravel(), duration_s)
    return bpm, ("The ECG's clock is taken as it is, though the PPG seems to lag it by about 2 s.",)


def _bami2_reference(variables: _Variables, duration_s: float) -> tuple[FloatArray | None, tuple[str, ...]]:
    if "bpm_ecg" not in variables:
        return None, ()
    bpm, notes = per_window(variables["bpm_ecg"].ravel(), duration_s)
    notes += ("BAMI-2 does not state its alignment; bpm_ecg[k] is taken to cover [2k, 2k+8) s.",)
    if bpm.size > 1 and bpm[1] - bpm[0] > _BAMI2_SPURIOUS_STEP_BPM:
        notes += (f"The first reference value, {bpm[0]:.0f} bpm, is spurious and is left out.",)
        bpm[0] = np.nan
    return bpm, notes


MATLAB = Format(
    recognises=lambda path, head: head.startswith(b"MATLAB ") and b"MAT-file" in head[:32],
    read=_read,
    is_recording=_is_recording,
    companions=_spc_references,
)
