"""What the name of a column or channel says it holds."""

import re
from collections.abc import Sequence
from typing import Literal

Role = Literal["time", "ppg", "light", "ambient", "x", "y", "z", "bpm", "other", "unknown"]

_TIME = {"time", "timestamp", "timestamps", "timer", "date", "datetime", "elapsed", "epoch", "unix", "zeit"}
_ACCELERATION = {"a", "acc", "accl", "accel", "acceleration", "accelerometer"}
_AXIS = re.compile(rf"(?:{'|'.join(_ACCELERATION)}|gf)?([xyz])(?:m?g|acc|accel)?")
_PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1e9),
    **dict.fromkeys(("min", "minutes"), 1 / 60),
}
# The first that matches decides, so "ppg_time" is a time and "ppg_quality" is no PPG.
_WORDS: tuple[tuple[Role, set[str]], ...] = (
    ("time", _TIME),
    ("bpm", {"hr", "bpm", "hrbpm", "heartrate", "heart"}),
    ("ambient", {"ambient", "dark", "off"}),
    ("other", {"quality", "confidence", "index", "idx", "counter", "id", "label", "activity", "unnamed"}),
    ("ppg", {"ppg", "ppgraw", "rawppg", "bvp", "pleth", "plethysmogram", "photoplethysmogram"}),
    (
        "other",
        {"gyro", "gyr", "gx", "gy", "gz", "dps", "mag", "ecg", "eda", "temp", "temperature", "rr", "ibi"},
    ),
    ("light", {"green", "red", "ir", "infrared", "led"}),
)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def role(name: str) -> Role:
    words = _words(name)
    for found, vocabulary in _WORDS:
        if vocabulary.intersection(words):
            return found
    if words and (words[0] in ("t", "ts") or (len(words) == 1 and words[0] in _PER_SECOND)):
        return "time"
    axes: dict[str, Role] = {"x": "x", "y": "y", "z": "z"}
    return next((axes[axis[1]] for word in words if (axis := _AXIS.fullmatch(word))), "unknown")


def roles(names: Sequence[str]) -> list[Role]:
    found = [role(name) for name in names]
    if {"x", "y", "z"} <= set(found):
        return found
    # Without all three, a bare "x" or "y" is a plot's axis.
    return [
        "unknown" if _words(name) in (["x"], ["y"], ["z"]) else r
        for name, r in zip(names, found, strict=True)
    ]


def units_per_second(name: str) -> float | None:
    return next((_PER_SECOND[word] for word in reversed(_words(name)) if word in _PER_SECOND), None)
