"""EmotiBit: the card's raw file of packets, or the file for each stream that its DataParser makes of that."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ppgrig.errors import InputError
from ppgrig.files.text import decode
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import acceleration, clocks, gyroscope, limits
from ppgrig.recordings.readers.gaps import fill_ppg
from ppgrig.recordings.readers.references.track import running_median
from ppgrig.recordings.readers.source import (
    Format,
    Source,
    check_rate_agrees,
    file_beside,
    pick_column,
    read_head,
    read_text,
    recording_name,
    top_lines,
)
from ppgrig.recordings.readers.streams import add_acceleration, hold
from ppgrig.recordings.readers.table import values
from ppgrig.recordings.readers.table.cells import parse_table
from ppgrig.recordings.readers.timebase import Timebase, fit_bursts
from ppgrig.recordings.recording import Recording
from ppgrig.samples import FloatArray

_PPG = ("PG", "PI", "PR")  # green first: it is what a wrist device uses
_ACCEL, _GYRO = ("AX", "AY", "AZ"), ("GX", "GY", "GZ")
_USED = {*_PPG, *_ACCEL, *_GYRO}
# Milliseconds since boot, packet number, count of values, tag, protocol version, reliability, values.
_PACKET = re.compile(
    r'^[ "]*(\d+)(?P<s>"?[,;\t|] ?"?)\d+(?P=s)(\d+)(?P=s)'
    r" *([A-Z][A-Z\d%]) *(?P=s)\d+(?P=s)\d+(?:(?P=s)(.*))?$",
    re.MULTILINE | re.IGNORECASE,
)
_LOCAL_TIME = re.compile(r"(\d{4}-\d\d-\d\d)_(\d\d)-(\d\d)-(\d\d)-(\d+)")
_FEWEST_PACKETS = 8


@dataclass(frozen=True)
class _Stream:
    samples: FloatArray
    ends: np.ndarray  # the last sample of each packet, which is the one that its stamp is of
    stamps_s: FloatArray

    def timebase(self) -> Timebase:
        limits.check_enough_rows(self.samples.size)
        if np.any(np.diff(self.stamps_s) < -1):
            raise InputError("its clock starts again, as after a reset. Split the file there.")
        last = np.append(np.diff(self.stamps_s) > 0, True)
        if last.sum() < _FEWEST_PACKETS:
            raise InputError("its time stamps hardly advance. Copy it from the card again.")
        return fit_bursts(self.ends[last], self.stamps_s[last])

    def sample_stamps_s(self) -> FloatArray:
        """On the device's clock, and even where the packets' stamps are not."""
        times_s = self.timebase().times_s
        late_s = running_median(self.stamps_s - times_s[self.ends], 51)
        return np.asarray(times_s + np.interp(np.arange(times_s.size), self.ends, late_s))


def _is_raw(head: bytes) -> bool:
    text = decode(head[:8192])
    return len(_PACKET.findall(text)) > max(text.count("\n") // 4, 3)


def _is_parsed(head: bytes) -> bool:
    return any("emotibittimestamp" in line and "typetag" in line for line in top_lines(head))


def _raw_streams(text: str) -> tuple[dict[str, _Stream], tuple[float, clocks.Kind] | None]:
    """The streams, and what to add to the device's clock for the local time."""
    packets: dict[str, list[tuple[float, list[float]]]] = defaultdict(list)
    epoch = None
    for packet in _PACKET.finditer(text):
        stamp_ms, separator, count, tag, payload = packet.groups("")
        if tag.upper() in _USED:
            cells = [cell.strip(' "').replace(",", ".") for cell in payload.split(separator)[: int(count)]]
            try:
                samples = list(map(float, cells))
            except ValueError:
                continue  # a damaged packet is a lost one
            is_cut = packet.end() == len(text) and not _goes_on_from(packets[tag.upper()], samples)
            if len(samples) == int(count) > 0 and not is_cut:
                packets[tag.upper()].append((int(stamp_ms) / 1000, samples))
        elif tag.upper() in ("TL", "RB") and epoch is None and (local := _LOCAL_TIME.match(payload)):
            epoch = (values.clock_s(local.expand(r"\1 \2:\3:\4.\5")) or 0) - int(stamp_ms) / 1000
    streams = {
        tag: _Stream(
            np.array([sample for _, samples in found for sample in samples]),
            np.cumsum([len(samples) for _, samples in found]) - 1,
            np.array([stamp_s for stamp_s, _ in found]),
        )
        for tag, found in packets.items()
        if found
    }
    return streams, None if epoch is None else (epoch, "local")


def _goes_on_from(packets: list[tuple[float, list[float]]], samples: list[float]) -> bool:
    """A last line with no line end may have lost digits."""
    before = [sample for _, each in packets[-_FEWEST_PACKETS:] for sample in each]
    return bool(before and samples) and bool(abs(samples[-1] - before[-1]) <= 3 * np.ptp(before))


def _unread_notes(text: str) -> tuple[str, ...]:
    unread = [
        number
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(",;\t ") and not _PACKET.match(line)
    ]
    return (f"Lines that are no packet: {len(unread)}, the first is line {unread[0]}.",) if unread else ()


def _parsed_files(path: Path) -> dict[str, Path]:
    """The files of this one's session, which differ in the tag at the end of their names."""
    session, _, tag = path.stem.rpartition("_")
    if len(tag) != 2:
        return {}
    prefix = f"{session}_" if session else ""
    found = {tag: file_beside(path.absolute().parent, f"{prefix}{tag}{path.suffix}") for tag in sorted(_USED)}
    return {tag: file for tag, file in found.items() if file}


def _parsed_tag(path: Path) -> str:
    """That of its rows, or with none the last heading."""
    lines = top_lines(read_head(path))
    header, *rows = lines[next(number for number, line in enumerate(lines) if "typetag" in line) :]
    tags = re.findall(r"(?<![\w.%])[a-z][a-z\d%](?![\w%])", "\n".join(rows))
    return str((tags or re.findall(r"[\w%]+", header)[-1:])[0].upper())


def _parsed_streams(path: Path) -> tuple[dict[str, _Stream], tuple[float, clocks.Kind] | None]:
    streams, epoch = {}, None
    for tag, file in (_parsed_files(path) | {_parsed_tag(path): path}).items():
        try:
            table = parse_table(read_text(file))
            wanted = ("EmotiBitTimestamp", "PacketNumber", "Data" if "Data" in table.names else tag)
            stamps_ms, packets, samples = table.columns(
                [pick_column(name, table.names, "the") for name in wanted]
            )
        except InputError as error:
            raise InputError(f"{file.name}: {error}") from error
        ends = np.flatnonzero(np.append(np.diff(packets) != 0, True) & np.isfinite(stamps_ms))
        streams[tag] = _Stream(samples[: ends[-1] + 1], ends, stamps_ms[ends] / 1000)
        if clocks.UNIX_TIMES_S[0] < table.cells[0, 0] < clocks.UNIX_TIMES_S[1]:
            epoch = float(table.cells[0, 0] - stamps_ms[0] / 1000)
    return streams, None if epoch is None else (epoch, "utc")


def _read(path: Path, options: ReadOptions) -> Source:
    is_parsed = _is_parsed(read_head(path))
    if is_parsed and _parsed_tag(path) not in _PPG:
        raise InputError(
            "it is an EmotiBit stream, but not of the PPG. Give the folder, or the file that ends in _PG."
        )
    text = "" if is_parsed else read_text(path)
    streams, epoch = _parsed_streams(path) if is_parsed else _raw_streams(text)
    tags = sorted(
        (tag for tag in _PPG if tag in streams), key=lambda tag: not is_parsed or tag != _parsed_tag(path)
    )
    if not tags:
        raise InputError(
            "this EmotiBit file has no packets of PPG (PG, PI or PR). Record again with the PPG on."
        )
    if options.ppg_column is not None:
        tags = [tags[pick_column(options.ppg_column, tags)]]
    timebase, own_s = streams[tags[0]].timebase(), streams[tags[0]].sample_stamps_s()
    check_rate_agrees(timebase.rate_hz, options, "its time stamps give")
    filled = fill_ppg(streams[tags[0]].samples[np.newaxis], timebase)

    def on_clock(tag: str) -> FloatArray:
        """Half a sample early, so that what was sampled together stays together."""
        return timebase.place(streams[tag].sample_stamps_s(), own_s) - 0.5 / timebase.rate_hz

    def held(tags: Sequence[str]) -> FloatArray:
        rows = (
            hold(on_clock(tag), streams[tag].samples[np.newaxis], timebase.count, timebase.rate_hz)
            for tag in tags
        )
        return np.vstack([np.empty((0, timebase.count)), *rows])

    ppg = np.vstack((filled.rows, held(tags[1:])))
    notes = (*filled.notes, *_unread_notes(text))
    recording = Recording(recording_name(path), timebase.rate_hz, ppg, gaps=filled.gaps, notes=notes)
    shift_s, kind = epoch or (0.0, "elapsed")
    clock = clocks.Clock(kind, np.maximum.accumulate(own_s) + shift_s, timebase.times_s)
    source = Source(
        replace(recording, data_set="EmotiBit"), "EmotiBit", tuple(tags), "ADC counts", clock=clock
    )
    even_s = np.arange(timebase.count) / timebase.rate_hz
    if streams.keys() >= set(_ACCEL):
        source = add_acceleration(source, even_s, acceleration.to_g(held(_ACCEL), "g")[0])
    return (
        gyroscope.add_gyroscope(source, even_s, held(_GYRO), "dps")
        if streams.keys() >= set(_GYRO)
        else source
    )


def _is_recording(path: Path) -> bool:
    """One file stands for a session: the parsed green channel, or the raw file if it was never parsed."""
    if not _is_parsed(read_head(path)):
        is_part = re.search(r"_[A-Z][A-Z\d%]$", path.stem) and file_beside(
            path.parent, path.stem[:-3] + path.suffix
        )
        return not is_part and not any(
            file_beside(path.parent, f"{path.stem}_{tag}{path.suffix}") for tag in _PPG
        )
    tag = _parsed_tag(path)
    return tag in _PPG and not _parsed_files(path).keys() & set(_PPG[: _PPG.index(tag)])


EMOTIBIT = Format(
    recognises=lambda path, head: _is_parsed(head) or _is_raw(head),
    read=_read,
    is_recording=_is_recording,
    companions=lambda path: list(_parsed_files(path).values()) if _is_parsed(read_head(path)) else [],
)
