"""Logs of Heart Rate Measurement (0x2A37) notifications, as the nRF Connect app saves them."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ppgrig.files.text import decode
from ppgrig.recordings.readers.source import Source, read_head, read_text
from ppgrig.recordings.readers.streams import window_means

_DAY_S = 86_400
_ZONE_STEP_S = 900
_ZONES_S = range(-12 * 3600, 14 * 3600 + 1, _ZONE_STEP_S)
_EVENT = re.compile(
    r"(?P<h>\d\d?):(?P<m>\d\d):(?P<s>\d\d[.,]\d+)[\s\",;|]+"
    r"Notification received from 00002a37-[-0-9a-f]+[\s\",;|]+"
    r"value: \(0x\) ?(?P<payload>[0-9a-f]{2}(?:-[0-9a-f]{2})+)"
    r"|Heart Rate Measurement: (?P<printed>\d{1,5}) bpm",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Notification:
    time_of_day_s: float  # on the phone's local clock
    payload: bytes
    printed_bpm: int | None = None  # the app's own decoding, from the line that follows

    @property
    def bpm(self) -> int:
        wide = self.payload[0] & 1
        return int.from_bytes(self.payload[1 : 2 + wide], "little")


def notifications(text: str) -> Iterator[Notification]:
    pending = None
    for event in _EVENT.finditer(text):
        if event["payload"]:
            if pending:
                yield pending
            seconds = int(event["h"]) * 3600 + int(event["m"]) * 60 + float(event["s"].replace(",", "."))
            pending = Notification(seconds, bytes.fromhex(event["payload"].replace("-", "")))
        elif pending:
            yield replace(pending, printed_bpm=int(event["printed"]))
            pending = None
    if pending:
        yield pending


def read_notifications(path: Path) -> list[Notification]:
    return list(notifications(read_text(path)))


def is_log(path: Path) -> bool:
    return any(notifications(decode(read_head(path))))


def logs_in(folder: Path) -> list[Path]:
    texts = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in (".txt", ".log"))
    return [path for path in texts if path.is_file() and os.access(path, os.R_OK) and is_log(path)]


def logs_for(recording: Path) -> list[Path]:
    """The logs named after a recording, or all that are beside it if it has no fellow of its kind."""
    folder = recording.absolute().parent
    logs = logs_in(folder)
    named = [log for log in logs if re.match(rf"{re.escape(recording.stem)}(?![^\W_])", log.stem)]
    fellows = [path for path in folder.iterdir() if path.suffix == recording.suffix and path not in logs]
    return named or (logs if len(fellows) == 1 else [])


def add_reference(source: Source, logs: list[Path], start_s: float, *, is_local: bool = False) -> Source:
    """Takes the reference from the first log that overlaps a recording begun at Unix time `start_s`."""
    for log in logs:
        if source.reference is None:
            source = add_log(source, log.name, read_notifications(log), start_s, is_local=is_local)
    return source


def add_log(
    source: Source, name: str, log: list[Notification], start_s: float, *, is_local: bool = False
) -> Source:
    duration_s = source.recording.duration_s
    clock_s = np.unwrap([entry.time_of_day_s for entry in log], period=_DAY_S)
    length_s = float(clock_s[-1] - clock_s[0])
    zones_s = np.array([0] if is_local else _ZONES_S)
    # When the log would start in the recording, on the day that brings their middles closest.
    earliest_s = (duration_s - length_s - _DAY_S) / 2
    firsts_s = (clock_s[0] - zones_s - start_s - earliest_s) % _DAY_S + earliest_s
    overlaps_s = np.rint(np.minimum(firsts_s + length_s, duration_s) - np.maximum(firsts_s, 0))
    # Few places are off the whole hour, so such a zone must fit much better to be believed.
    merit = np.where(zones_s % 3600 == 0, overlaps_s, overlaps_s / 2)
    best = np.lexsort((np.abs(firsts_s), -merit))[0]
    if overlaps_s[best] <= 0:
        return source.with_notes(f"{name} does not overlap the recording in time, so it is not used.")
    times_s = clock_s - clock_s[0] + firsts_s[best]
    bpm = window_means(times_s, np.array([entry.bpm for entry in log], dtype=np.float64), duration_s)
    hours, minutes = divmod(abs(int(zones_s[best])) // 60, 60)
    zone = f"UTC{'-' if zones_s[best] < 0 else '+'}{hours}:{minutes:02}"
    clock = "on the recording's own clock" if is_local else f"as {zone}, the zone that overlaps best"
    covers = f"{max(times_s[0], 0):.0f} to {min(times_s[-1], duration_s):.0f} s"
    note = f"{name} gives only the local time of day. It is read {clock}, and covers {covers}."
    return source.with_notes(note).with_reference(bpm, f"nRF Connect log {name}")
