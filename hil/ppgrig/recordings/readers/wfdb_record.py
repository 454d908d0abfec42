"""PhysioNet's WFDB records, through the wfdb package: a .hea header, signal files and beat annotations."""

import re
import warnings
from dataclasses import replace
from datetime import UTC
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType

import numpy as np

from ppgrig.errors import InputError
from ppgrig.files.text import decode
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import clocks, limits
from ppgrig.recordings.readers.channels import Channel, read_channels
from ppgrig.recordings.readers.source import Format, Source, check_rate_agrees, read_head
from ppgrig.recordings.readers.streams import window_means
from ppgrig.samples import FloatArray

_BEAT_SUFFIXES = (".atr", ".qrs", ".ecg")
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_RECORD_LINE = re.compile(r"[-\w]+(?:/\d+)?[ \t]+\d+(?P<rate>[ \t]+[\d.]+)?")


def _header_lines(header: Path) -> list[str]:
    lines = decode(read_head(header)).split("\n")
    return [line.strip() for line in lines if line.strip() and not line.lstrip().startswith("#")]


def _recognises(path: Path, head: bytes) -> bool:
    """A header, or a signal file that the header of the same name lists."""
    header = path.with_suffix(".hea")
    lines = _header_lines(header) if header.is_file() else []
    return bool(lines and _RECORD_LINE.match(lines[0])) and (path == header or path in _signal_files(header))


def _signal_files(header: Path) -> list[Path]:
    """For a record of several segments, their headers and signal files."""
    first, *rest = (line.split()[0] for line in _header_lines(header))
    files = [header.parent / Path(name).name for name in dict.fromkeys(rest)]
    if "/" in first:
        files = [file.with_name(file.name + suffix) for file in files for suffix in (".hea", ".dat")]
    return [file for file in files if file.is_file()]


def _beat_files(path: Path) -> list[Path]:
    return [path.with_suffix(suffix) for suffix in _BEAT_SUFFIXES if path.with_suffix(suffix).is_file()][:1]


def _import_wfdb() -> ModuleType:
    try:
        import wfdb
    except ImportError as error:
        raise InputError(
            "WFDB records need the wfdb extra. Install it: pip install 'ppgrig[wfdb]'"
        ) from error
    module: ModuleType = wfdb
    return module


def _read(path: Path, options: ReadOptions) -> Source:
    with warnings.catch_warnings(action="ignore"):  # the library's own use of pandas
        return _read_record(_import_wfdb(), path, options)


def _read_record(wfdb: ModuleType, path: Path, options: ReadOptions) -> Source:
    record = str(path.absolute().with_suffix(""))
    header = wfdb.rdheader(record, rd_segments=True)
    record_line = _RECORD_LINE.match(_header_lines(path.with_suffix(".hea"))[0])
    if record_line and not record_line["rate"]:  # the library would assume 250 Hz
        if options.rate_hz is None:
            raise InputError("its header states no rate. Give the sample rate with --rate HZ.")
        header.fs = options.rate_hz
    limits.check_length(header.sig_len or 0, max(header.fs, limits.MIN_RATE_HZ))
    limits.check_unpacked_size(2 * (header.sig_len or 0) * header.n_sig)
    try:
        signals = wfdb.rdrecord(record, smooth_frames=False)
    except FileNotFoundError as error:
        raise InputError(f"a file that it lists is missing ({error}). Put it beside the header.") from error
    described = zip(signals.sig_name, signals.units, signals.samps_per_frame, signals.e_p_signal, strict=True)
    channels = [
        Channel(
            name or "", unit or "", float(header.fs * per_frame), len(values), partial(np.asarray, values)
        )
        for name, unit, per_frame, values in described
    ]
    source = read_channels(channels, path, options, "WFDB", has_beats=bool(_beat_files(path)))
    if record_line and record_line["rate"]:
        check_rate_agrees(source.recording.rate_hz, options, "it states")
    if header.base_datetime:
        source = replace(
            source, clock=clocks.starting_at(header.base_datetime.replace(tzinfo=UTC).timestamp(), "local")
        )
    for beats in _beat_files(path) if options.reference is None else ():
        marks = wfdb.rdann(record, beats.suffix[1:])
        times_s = marks.sample[np.isin(marks.symbol, _BEAT_SYMBOLS)] / (marks.fs or header.fs)
        source = _with_beats(source, np.unique(times_s), beats.name)
    return source


def _with_beats(source: Source, times_s: FloatArray, origin: str) -> Source:
    bpm = window_means(times_s[1:], 60 / np.diff(times_s), source.recording.duration_s)
    source = replace(source, recording=replace(source.recording, beat_times_s=times_s))
    return source.with_reference(bpm, f"beats, from {origin}")


@lru_cache(maxsize=1)
def _segments_in(folder: Path, changed_ns: int) -> set[str]:
    """The headers that are only parts of a longer record. The time of change keeps the cache honest."""
    headers = (_header_lines(header) for header in folder.glob("*.hea"))
    wholes = (lines for lines in headers if lines and "/" in lines[0].split()[0])
    return {f"{line.split()[0]}.hea" for lines in wholes for line in lines[1:]}


def _is_recording(path: Path) -> bool:
    if path.name in _segments_in(path.parent, path.parent.stat().st_mtime_ns):
        return False
    # Monitors keep their once-a-second numbers in a record of their own, beside the waveforms.
    record_line = _RECORD_LINE.match(_header_lines(path)[0]) if path.suffix == ".hea" else None
    return record_line is not None and float(record_line["rate"] or "inf") >= limits.MIN_RATE_HZ


WFDB = Format(
    _recognises,
    _read,
    _is_recording,
    companions=lambda path: [
        path.with_suffix(".hea"),
        *_signal_files(path.with_suffix(".hea")),
        *_beat_files(path),
    ],
)
