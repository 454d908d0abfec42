"""Logs of Heart Rate Measurement (0x2A37) notifications, as the nRF Connect app saves them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ppgrig.files.text import decode, read_bytes
from ppgrig.samples import FloatArray
from ppgrig.scenarios.readers.limits import MAX_UNPACKED_BYTES
from ppgrig.scenarios.readers.streams import window_means

_DAY_S = 86_400
_ZONE_STEP_S = 900
_ZONES_S = range(-12 * 3600, 14 * 3600 + 1, _ZONE_STEP_S)
_HEAD_BYTES = 65_536  # service discovery comes before the first notification
_EVENT = re.compile(
    r"(?P<h>\d\d?):(?P<m>\d\d):(?P<s>\d\d[.,]\d+)\s+Notification received from 00002a37-[-0-9a-f]+, "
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
    return list(notifications(decode(read_bytes(path, MAX_UNPACKED_BYTES))))


def is_log(path: Path) -> bool:
    with path.open("rb") as file:
        return any(notifications(decode(file.read(_HEAD_BYTES))))


def logs_in(folder: Path) -> list[Path]:
    texts = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in (".txt", ".log"))
    return [path for path in texts if path.is_file() and is_log(path)]


def reference_from_log(
    path: Path, start_s: float, duration_s: float, *, start_is_local: bool = False
) -> tuple[FloatArray | None, str]:
    """The log's rate per window of a recording that starts at Unix time `start_s`, and what was assumed."""
    log = read_notifications(path)
    clock_s = np.unwrap([entry.time_of_day_s for entry in log], period=_DAY_S)
    length_s = clock_s[-1] - clock_s[0]

    def first_entry_s(zone_s: int) -> float:
        """When the log starts in the recording, on the day that brings their middles closest."""
        centred_s = (duration_s - length_s) / 2
        return float(
            (clock_s[0] - zone_s - start_s - centred_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2 + centred_s
        )

    def overlap_s(zone_s: int) -> float:
        return round(float(min(first_entry_s(zone_s) + length_s, duration_s) - max(first_entry_s(zone_s), 0)))

    zones_s = [0] if start_is_local else _ZONES_S
    zone_s = max(zones_s, key=lambda z: (overlap_s(z), z % 3600 == 0, -abs(first_entry_s(z))))
    if overlap_s(zone_s) <= 0:
        return None, f"{path.name} does not overlap the recording in time, so it is not used."
    times_s = clock_s - clock_s[0] + first_entry_s(zone_s)
    bpm = window_means(times_s, np.array([entry.bpm for entry in log], dtype=np.float64), duration_s)
    covers = f"it covers {max(times_s[0], 0):.0f} to {min(times_s[-1], duration_s):.0f} s"
    if start_is_local:
        return bpm, f"{path.name} is taken to be on the recording's own clock: {covers}."
    zone = f"UTC{'-' if zone_s < 0 else '+'}{abs(zone_s) // 3600}:{abs(zone_s) % 3600 // 60:02}"
    return bpm, f"{path.name} has no time zone. It is read as {zone}, which overlaps most: {covers}."
