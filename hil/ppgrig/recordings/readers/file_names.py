"""What a file's name says: which sensor it is of, and which session."""

import re
from pathlib import Path
from typing import Literal

from ppgrig.recordings.readers import names

Sensor = Literal["ppg", "accel", "gyro", "ecg", "heart", "other"]

_HEART = {*names.RATE, *names.INTERVAL, *names.STRAP, "beats", "bpmtrace"} - names.ECG
_SENSORS: tuple[tuple[Sensor, set[str]], ...] = (
    ("ppg", names.PPG),
    ("accel", names.ACCELERATION),
    ("gyro", names.GYROSCOPE),
    ("heart", names.RATE | names.INTERVAL),
    ("ecg", names.ECG),
    ("heart", _HEART),
    ("other", names.OTHER_SENSORS | names.POSE | {"gravity", "event", "events", "marker", "markers", "tags"}),
)
_FILLERS = {"rate", "raw", "data", "log", "imu", "motion", "watch", "wrist", "intervals", "ground", "green"}
_NOT_THE_SESSION = _FILLERS.union(*(vocabulary for _, vocabulary in _SENSORS))
_STRAP_MODELS = re.compile(r"(?<![a-z\d])(?:polar)?h(?:7|9|10)(?!\d)|tickr|movesense", re.IGNORECASE)


def sensor(path: Path) -> Sensor | None:
    found = names.words(path.stem)
    return next((kind for kind, vocabulary in _SENSORS if vocabulary.intersection(found)), None)


def session(path: Path) -> tuple[str, ...]:
    """The name without its sensor: the same for S1_ppg.csv and hr_S1.csv, and nothing for PPG.csv."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _STRAP_MODELS.sub(" ", path.stem)).casefold()
    return tuple(part for part in re.findall(r"[^\W\d_]+|\d+", spaced) if part not in _NOT_THE_SESSION)


def names_a_strap(name: str, recording: str = "") -> bool:
    """By a word that the recording's own name lacks: both of a Polar armband's files say "Polar"."""
    own = set(names.words(recording))
    return bool(_STRAP_MODELS.search(name) or names.STRAP.intersection(names.words(name)) - own)


def are_numbered_alike(one: Path, other: Path) -> bool:
    """P02 and P03 are two sessions, not two devices of one."""
    return re.sub(r"\d+", "", one.name.casefold()) == re.sub(r"\d+", "", other.name.casefold())
