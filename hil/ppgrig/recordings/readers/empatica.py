"""Empatica E4 exports: a folder or zip of BVP.csv and ACC.csv, each headed by its start time and rate."""

import re
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from ppgrig.errors import InputError
from ppgrig.files.text import decode
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import archives, clocks, limits, nrf_connect
from ppgrig.recordings.readers.gaps import fill_ppg
from ppgrig.recordings.readers.source import (
    HEAD_BYTES,
    Format,
    Source,
    check_rate_agrees,
    file_beside,
    read_head,
    read_text,
    recording_name,
)
from ppgrig.recordings.readers.streams import add_acceleration
from ppgrig.recordings.readers.table.cells import parse_table
from ppgrig.recordings.readers.timebase import even_timebase
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_COUNTS_PER_G = 64
_FILE_NAME = re.compile(r"(?<![a-z])(bvp|acc|eda|hr|temp|ibi)(?![a-z])", re.IGNORECASE)
_RATES_HZ = (1, 4, 32, 64)
_LONGEST_CELL_BYTES = 26  # a double in full, and its line's end
_LARGEST_LOG_BYTES = 100_000_000
_HEADER = re.compile(
    r'(?:(?![ "]*[-+\d]).*\n){0,8}'  # a title
    r'[ "]*(?:1\d{9}(?:[.,]\d+)?|1[.,]\d+[eE]\+?0?9)"?(?P<others>[,;\t].*)?\n'
    r'[\s"]*(?P<rate>\d{1,3}(?:[.,]0+)?|\d\.\d+[eE]\+?0?[01])"?(?:[,;\t].*)?\n'
)


@dataclass(frozen=True)
class _Signal:
    start_s: float
    rate_hz: float
    rows: FloatArray


def _parse(text: str, name: str, width: int) -> _Signal:
    try:
        table = parse_table(text)
        cells = table.columns(range(len(table.names)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    if not _HEADER.match(text) or cells.shape[0] != width or cells.shape[1] < 3 or not cells[0, 1] > 0:
        raise InputError(
            f"{name} is not a start time, a rate and then samples in {width} column(s). Export it again."
        )
    return _Signal(float(cells[0, 0]), float(cells[0, 1]), cells[:, 2:])


def _assemble(path: Path, bvp_text: str, acc_text: str | None) -> tuple[Source, float]:
    """The recording, and the Unix time of its start."""
    bvp = _parse(bvp_text, "BVP.csv", 1)
    filled = fill_ppg(bvp.rows, even_timebase(bvp.rows.shape[1], bvp.rate_hz))
    recording = Recording(
        recording_name(path), bvp.rate_hz, filled.rows, gaps=filled.gaps, notes=filled.notes
    )
    source = Source(replace(recording, data_set="Empatica E4"), "Empatica E4", ("BVP",), accel_unit="1/64 g")
    source = replace(source, clock=clocks.starting_at(bvp.start_s, "utc"))
    if acc_text is not None:
        acc = _parse(acc_text, "ACC.csv", 3)
        times_s = acc.start_s - bvp.start_s + even_timebase(acc.rows.shape[1], acc.rate_hz).times_s
        source = add_acceleration(source, times_s, acc.rows / _COUNTS_PER_G)
    return source, bvp.start_s


def bvp_in(folder: Path) -> Path | None:
    """The file that makes a folder one E4 recording."""
    bvp = file_beside(folder, "BVP.csv")
    return bvp if bvp and _HEADER.match(decode(read_head(bvp))) else None


def _recognises(path: Path, head: bytes) -> bool:
    """Other files start with a Unix time too, so the second line must be shown to be a rate."""
    text = decode(head[:4096])
    header = _HEADER.match(text)
    if not header:
        return bool(re.match(r"[\d.]+, ?IBI\n", text))
    is_written_so = re.search(r"[.,]0{6}$", header["rate"]) and not re.match(
        r"\d+[.,]0{6}", text[header.end() :]
    )
    is_e4_rate = float(header["rate"].replace(",", ".")) in _RATES_HZ
    # An E4's filter starts from zero, whereas another sensor's first sample is like its second.
    third = re.match(r'[\s"]*-?(\d*)', text[header.end() :])
    starts_at_rest = third is not None and third[1] in ("", "0") and "-" in text[header.end() :]
    is_named = _FILE_NAME.search(path.stem) is not None
    return bool(
        is_written_so
        or (is_e4_rate and (is_named or starts_at_rest or "." in header["rate"]))
        or path.stem.lower() == "bvp"
    )


def _is_bvp(path: Path) -> bool:
    header = _HEADER.match(decode(read_head(path)))
    if not header or (header["others"] or "").strip(",;\t "):
        return False
    return float(header["rate"].replace(",", ".")) >= limits.MIN_RATE_HZ


def _acc_beside(bvp: Path) -> Path | None:
    name = bvp.name.lower().replace("bvp", "acc")
    return file_beside(bvp.parent, name) if name != bvp.name.lower() else None


def _logs_beside(bvp: Path) -> list[Path]:
    return nrf_connect.logs_in(bvp.parent) if bvp.name.lower() == "bvp.csv" else nrf_connect.logs_for(bvp)


def _read_files(path: Path, options: ReadOptions) -> Source:
    if not _is_bvp(path):
        raise InputError("it is part of an Empatica E4 export, but not its PPG. Give the folder or BVP.csv.")
    acc = _acc_beside(path)
    source, start_s = _assemble(path, read_text(path), read_text(acc) if acc else None)
    check_rate_agrees(source.recording.rate_hz, options, "it states")
    return nrf_connect.add_reference(source, _logs_beside(path), start_s)


def _bvp_members(names: list[str]) -> list[str]:
    return [name for name in names if PurePosixPath(name).name.lower() == "bvp.csv"]


def _signal_text(archive: zipfile.ZipFile, name: str, width: int) -> str:
    """Its start and its length are checked before it is unpacked into memory."""
    shown = PurePosixPath(name).name
    head = decode(archives.member_head(archive, name, HEAD_BYTES))
    size_bytes = archive.getinfo(name).file_size
    rate_hz = _parse(head if size_bytes <= HEAD_BYTES else head[: head.rfind("\n") + 1], shown, width).rate_hz
    most_rows = min(limits.MAX_DURATION_S * rate_hz, limits.MAX_SAMPLES) + 10
    if size_bytes > most_rows * width * _LONGEST_CELL_BYTES:
        raise InputError(
            f"{shown} unpacks to {size_bytes:,} bytes, more than 48 hours take. Split the recording."
        )
    with archive.open(name) as member:
        try:
            limits.check_lines(member, most_rows, only_numbers=True)
        except InputError as error:
            raise InputError(f"{shown}: {error}") from error
    return decode(archives.read_member(archive, name))


def _is_log(archive: zipfile.ZipFile, name: str) -> bool:
    if not name.lower().endswith(".txt") or archive.getinfo(name).file_size > _LARGEST_LOG_BYTES:
        return False
    return any(nrf_connect.notifications(decode(archives.member_head(archive, name, HEAD_BYTES))))


def _read_zip(path: Path, options: ReadOptions) -> Source:
    with archives.open_zip(path) as archive:
        archives.check_members(archive)
        found = _bvp_members(archive.namelist())
        if len(found) != 1:
            raise InputError(
                f"an Empatica E4 zip holds one BVP.csv, and this holds {len(found)}. "
                "Unpack it and give the folder."
            )
        home = PurePosixPath(found[0]).parent
        beside = {PurePosixPath(n).name: n for n in archive.namelist() if PurePosixPath(n).parent == home}
        bvp = _signal_text(archive, found[0], 1)
        acc = next(
            (_signal_text(archive, beside[name], 3) for name in beside if name.lower() == "acc.csv"), None
        )
        source, start_s = _assemble(path, bvp, acc)
        check_rate_agrees(source.recording.rate_hz, options, "it states")
        for name, member in beside.items():
            if not source.reference and _is_log(archive, member):
                log = list(nrf_connect.notifications(decode(archives.read_member(archive, member))))
                source = nrf_connect.add_log(source, name, log, start_s)
    return nrf_connect.add_reference(source, nrf_connect.logs_for(path), start_s)


def _zip_is_recording(path: Path) -> bool:
    # PPG-DaLiA keeps S1_E4.zip beside S1.pkl: the same signal, but not in step with the labels.
    if path.stem.endswith("_E4") and file_beside(path.parent, f"{path.stem.removesuffix('_E4')}.pkl"):
        return False
    return bool(_bvp_members(archives.member_names(path)))


E4_FILES = Format(
    recognises=_recognises,
    read=_read_files,
    is_recording=_is_bvp,
    companions=lambda path: [*filter(None, [_acc_beside(path)]), *_logs_beside(path)],
)
E4_ZIP = Format(lambda path, head: archives.is_zip(head), _read_zip, _zip_is_recording, nrf_connect.logs_for)
