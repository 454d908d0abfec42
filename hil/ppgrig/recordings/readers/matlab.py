"""MATLAB files: the IEEE Signal Processing Cup 2015, BAMI-1, BAMI-2, and vectors that make up a table."""

import math
import re
from collections.abc import Container
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import limits
from ppgrig.recordings.readers.source import Format, Source, file_beside, pick_channels, recording_name
from ppgrig.recordings.readers.streams import per_window, window_means
from ppgrig.recordings.readers.table.contents import holds_ppg
from ppgrig.recordings.readers.table.recording import read_table
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_Variables = dict[str, FloatArray]

_SPC_RATE_HZ = 125.0
_BAMI_RATE_HZ = 50.0
_BAMI_ZERO_G_COUNTS = 32768
_BAMI_COUNTS_PER_G = 4096
_BAMI_SCALE_NOTE = "BAMI states no acceleration scale; 4096 counts per g is inferred from gravity."
_BAMI2_SPURIOUS_STEP_BPM = 15
_SIGNALS = {"sig", "sigPPG", "rawPPG"}
_WANTED = {*_SIGNALS, "BPM0", "sigAcc", "timeECG", "bpmECG", "rawAcc", "bpm_ecg"}
_HEAD_ROWS = 400
_MOST_SCALARS = 50
_RATE_NAMES = {"sr", "freq", "frequency"}  # beside those that say so in any file
_CELL_BYTES = 20  # a double as text
_NUMERIC_CLASSES = re.compile(r"double|single|u?int\d+")


def _shapes(path: Path) -> dict[str, tuple[int, ...]]:
    from scipy.io import whosmat

    try:
        return {name: shape for name, shape, kind in whosmat(path) if _NUMERIC_CLASSES.fullmatch(kind)}
    except NotImplementedError as error:
        raise InputError("it is a MATLAB 7.3 file. Save it again with save -v7, or as CSV.") from error


def _load(path: Path, wanted: Container[str] = _WANTED) -> _Variables:
    from scipy.io import loadmat

    shapes = {name: shape for name, shape in _shapes(path).items() if name in wanted}
    limits.check_unpacked_size(sum(8 * math.prod(shape) for shape in shapes.values()))
    loaded = loadmat(path, variable_names=list(shapes))
    return {name: np.asarray(loaded[name], dtype=np.float64) for name in shapes}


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
    variables = _load(path)
    if "sig" in variables:
        return _read_spc(path, variables, options)
    if "sigPPG" in variables or "rawPPG" in variables:
        return _read_bami(path, variables, options)
    if "BPM0" in variables:
        raise InputError(
            "it is a reference in bpm, not a PPG. Give the DATA or TEST file; this one is found beside it."
        )
    if text := _as_table(path):
        return read_table(text, path, options, "MATLAB vectors")
    raise InputError(
        f"its variables ({', '.join(_shapes(path)) or 'none numeric'}) are not those of SPC 2015 (sig), "
        "BAMI-1 (sigPPG) or BAMI-2 (rawPPG), and none is a vector. Save each channel as one, or use CSV."
    )


def _as_table(path: Path, most_rows: int | None = None) -> str:
    """The longest vectors as tab-separated columns, headed by their names. Empty if there is none."""
    lengths = {
        name: max(shape) for name, shape in _shapes(path).items() if 1 < math.prod(shape) == max(shape)
    }
    longest = [name for name, length in lengths.items() if length == max(lengths.values())]
    if not longest:
        return ""
    limits.check_unpacked_size(_CELL_BYTES * len(longest) * lengths[longest[0]])
    columns = (vector.ravel()[:most_rows] for vector in _load(path, longest).values())
    rows = ("\t".join(map(str, row)) for row in zip(*columns, strict=True))
    scalars = _load(
        path, [name for name, shape in _shapes(path).items() if math.prod(shape) == 1][:_MOST_SCALARS]
    )
    stated = (
        f"# {name} = {value.item():.10g}{' Hz' * (name.lower() in _RATE_NAMES)}"
        for name, value in scalars.items()
    )
    return "\n".join([*stated, "\t".join(longest), *rows, ""])


def _is_recording(path: Path) -> bool:
    return not _SIGNALS.isdisjoint(_shapes(path)) or holds_ppg(_as_table(path, _HEAD_ROWS), path)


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
        return _load(path)["BPM0"].ravel()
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
    recording = Recording(
        recording_name(path),
        _BAMI_RATE_HZ,
        ppg[channels],
        (counts - _BAMI_ZERO_G_COUNTS) / _BAMI_COUNTS_PER_G,
        reference_bpm=reference_bpm,
        beat_times_s=variables["timeECG"].ravel() if "timeECG" in variables else None,
        data_set=data_set,
        notes=(_BAMI_SCALE_NOTE, *notes),
    )
    picked = tuple(names[i] for i in channels)
    return Source(recording, data_set, picked, "ADC counts", "1/4096 g", "Holter ECG, in the file")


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
