"""What the name of a column or channel says it holds."""

import os
import re
from collections.abc import Iterable, Sequence
from typing import Literal

Role = Literal[
    "time", "ppg", "light", "ambient", "x", "y", "z", "gx", "gy", "gz",
    "bpm", "interval", "ecg", "other", "unknown",
]  # fmt: skip

AXES: tuple[Role, ...] = ("x", "y", "z")
GYRO_AXES: tuple[Role, ...] = ("gx", "gy", "gz")

ACCELERATION = {"acc", "accl", "accel", "acceleration", "accelerometer", "acce"}
GYROSCOPE = {"gyro", "gyr", "gyroscope"}
PPG = {"ppg", "ppgraw", "rawppg", "bvp", "pleth", "plethysmogram", "photoplethysmogram"}
RATE = {"hr", "bpm", "hrbpm", "heartrate", "heart"}
INTERVAL = {"rr", "rri", "ibi", "ppi", "rrs", "rrinterval", "rrintervals"}
ECG = {"ecg", "ekg"}
OTHER_SENSORS = {"mag", "magn", "magnetometer", "eda", "gsr", "temp", "temperature", "battery", "resp", "spo"}
OTHER_SENSORS |= {"respiration", "rsp", "emg", "eeg", "eog", "magnetic", "compass"}
# These mark a heart rate as taken by something else than the PPG.
STRAP = {"ref", "reference", "strap", "chest", "truth", "true", "gt", "label", "polar", "garmin", "hrm", *ECG}

_TIME = {"time", "timestamp", "timestamps", "timer", "date", "datetime", "elapsed", "epoch", "unix", "zeit"}
_VERDICTS = {"status", "confidence", "conf", "quality", "valid", "tag", "flag", "flags", "accuracy"}
_DERIVED = {"ppgto", "algo", "algorithm", "est", "estimate", "estimated", "predicted", "pred", "optical"}
_DERIVED |= {"calc", "calculated", "computed", "fft", "result", "results", "output"}
_WEARABLE = {"watch", "wrist", "device", "firmware", "fw", *PPG}
POSE = {"pos", "position", "quat", "quaternion", "rot", "rotation", "orientation", "euler", "angle", "gaze"}
_TESLA = {"ut", "μt", "gauss"}
_ABOUT_LIGHT = {"current", "sqi", "snr", "rate", "samplerate", "fs"}  # beside "ppg" or "led"
_ABOUT_RATES = re.compile(
    r"^min |^hr min$|\b(max|maximum|minimum|resting|zone|resp|respiration|breathing|cadence|step)\b"
)
_LEAD = re.compile(r"(lead[ _]?|ml)?ii", re.IGNORECASE)  # as monitors name their ECG
_AXIS = re.compile(rf"({'|'.join(ACCELERATION)}|ac?|gf)?([xyz])(m?g|acc|accel)?")
_GYRO_AXIS = re.compile(rf"(?:{'|'.join(GYROSCOPE)}|gy?)([xyz])|([xyz])gyro?")
_UNIT_WORDS = {"g", "mg", "m", "s", "ms", "mps", "mss", "dps", "deg", "rad", "axis", "raw", "counts", "lsb"}
_PER_SECOND = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1e9),
    **dict.fromkeys(("min", "minutes"), 1 / 60),
}
# The first that matches decides, so "ppg_time" is a time and "ppg_quality" is no PPG.
_WORDS: tuple[tuple[Role, set[str]], ...] = (
    ("time", _TIME),
    ("other", _VERDICTS | {"hrv"}),
    ("bpm", RATE),
    ("interval", INTERVAL),
    ("ambient", {"ambient", "dark", "off"}),
    ("other", {"index", "idx", "counter", "id", "label", "activity", "unnamed", "nseq", "peaks", "gain"}),
    ("ppg", PPG),
    ("ecg", ECG),
    ("other", {"dps", *GYROSCOPE, *OTHER_SENSORS}),
    ("light", {"green", "grn", "red", "ir", "infrared", "led", "ledc"}),
)
# The same for names that have lost the capitals between their words.
_RUN_TOGETHER = re.compile(
    r"(?<=\w)(timestamp|status|confidence)|(?<=^hr)(conf)|(?<=^avg)(bpm)|(?<=^tag)(led)|(?<=ppgto)(hr)"
)


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold()
    return re.findall(r"[^\W\d_]+", _RUN_TOGETHER.sub(r" \g<0>", spaced).replace("²", " "))


def role(name: str) -> Role:
    found = words(name)
    named: Role = next((role for role, vocabulary in _WORDS if vocabulary.intersection(found)), "unknown")
    if named == "time":
        return named
    if _is_about(named, found):
        return "other"
    if _LEAD.fullmatch(without_unit(name).strip()):
        return "ecg"
    if axis := _gyro_axis(found) or (
        _axis(found) if named == "unknown" or _says_acceleration(found) else None
    ):
        return axis
    is_time = found and (found[0] in ("t", "ts") or (len(found) == 1 and found[0] in _PER_SECOND))
    return "time" if named == "unknown" and is_time else named


def _is_about(named: Role, found: list[str]) -> bool:
    """Whether it names a setting or a summary of what it seems to be, as "led_current" and "max_hr" do."""
    if named == "bpm":
        return _ABOUT_RATES.search(" ".join(found)) is not None
    if named in ("ppg", "light"):
        return not _ABOUT_LIGHT.isdisjoint(found)
    return named == "unknown" and not (POSE | _TESLA).isdisjoint(found) and not _says_acceleration(found)


def _axis(found: list[str]) -> Role | None:
    return next((AXES["xyz".index(axis[2])] for word in found if (axis := _AXIS.fullmatch(word))), None)


def _gyro_axis(found: list[str]) -> Role | None:
    letter = next((axis[1] or axis[2] for word in found if (axis := _GYRO_AXIS.fullmatch(word))), None)
    if letter is None and not {"dps", "rad", "angular", *GYROSCOPE}.isdisjoint(found):
        letter = next((word for word in found if word in AXES), None)
    return GYRO_AXES["xyz".index(letter)] if letter else None


def _says_acceleration(found: list[str]) -> bool:
    glued = any((axis := _AXIS.fullmatch(word)) and (axis[1] or axis[3]) for word in found)
    return glued or not ACCELERATION.isdisjoint(found) or found[:1] == ["a"]


def says_acceleration(name: str) -> bool:
    """Whether an axis is named as an accelerometer's, by a word or by its unit."""
    found = words(name)
    return (
        _says_acceleration(found) or not {"g", "mg", "mps", "mss"}.isdisjoint(found) or "m/s" in name.lower()
    )


def is_bare_axis(name: str) -> bool:
    return set(words(name)) - _UNIT_WORDS in ({"x"}, {"y"}, {"z"})


def roles(names: Sequence[str]) -> list[Role]:
    names = _without_device(names)
    found = [role(name) for name in names]
    numbered = [index for index, name in enumerate(names) if _is_numbered_axis(name)]
    if len(numbered) == 3 and set(AXES).isdisjoint(found):
        for index, axis in zip(numbered, AXES, strict=True):
            found[index] = axis
    if set(AXES) <= set(found):
        spelt = [words(name) for name in names]
        if ["a", "x"] in spelt:  # beside a_x, the g of g_x is no unit
            turns: dict[tuple[str, ...], Role] = {
                ("g", axis): turn for axis, turn in zip(AXES, GYRO_AXES, strict=True)
            }
            return [turns.get(tuple(each), r) for each, r in zip(spelt, found, strict=True)]
        return found
    # Without all three, "y" is a plot's axis, and "co2_y" is anything.
    return [
        "unknown" if r in AXES and not says_acceleration(name) else r
        for name, r in zip(names, found, strict=True)
    ]


def _is_numbered_axis(name: str) -> bool:
    said = set(words(name)) - _UNIT_WORDS
    return len(said) == 1 and said < ACCELERATION and re.search(r"[0-3]$", without_unit(name)) is not None


def _without_device(names: Sequence[str]) -> Sequence[str]:
    """Shimmer's Consensys starts every name with the device's, which users call "PPG" or "ECG"."""
    if len(names) < 2 or not all(re.search(r"_(UN)?CAL\b", name, re.IGNORECASE) for name in names):
        return names
    shared = os.path.commonprefix(list(names)).rfind("_") + 1  # noqa: RUF071 - these are no paths
    return [name[shared:] for name in names]


def is_named_reference(name: str) -> bool:
    found = words(name)
    if "cal" in found and not {"ppg", "ppgto"}.isdisjoint(found):  # whatever a Shimmer itself is called
        return False
    return name.casefold() == "hr_bpm" or not STRAP.isdisjoint(found)


def is_derived(name: str, fellows: Sequence[str]) -> bool:
    """Whether a heart rate is the device's own result: by its name, or by the results beside it."""
    if is_named_reference(name):
        return False
    beside = [set(words(fellow)) for fellow in fellows]
    results = any("spo" in found or (found & _VERDICTS and found & (RATE | INTERVAL)) for found in beside)
    return results or {"accuracy"} in beside or {"confidence"} in beside or is_named_result(words(name))


def is_named_result(found: Iterable[str]) -> bool:
    return not (_DERIVED | _WEARABLE).isdisjoint(found)


def is_beat_finders(fellows: Sequence[str]) -> bool:
    """Whether a recording's columns are an oximeter's or a beat finder's, and so its heart rate is too."""
    found = [set(words(fellow)) for fellow in fellows]
    every = set().union(*found)
    has_mean = any(each & {"avg", "average"} and each & RATE for each in found)
    is_oximeter = every >= {"ir", "red"} and every.isdisjoint({"green", *PPG})
    return has_mean or is_oximeter or not every.isdisjoint({"ibi", "ppi", "finger", "threshold"})


def units_per_second(name: str) -> float | None:
    # PhysioNet's count of samples
    if tick := re.search(r"\[(\d{0,3}\.\d*[1-9]\d*) ?sec\]", name, re.IGNORECASE):
        return 1 / float(tick[1])
    found = words(name)
    found = found[1:] if len(found) > 1 and found[0] == "s" else found  # a device or subject, as in S1_time
    return next((_PER_SECOND[word] for word in reversed(found) if word in _PER_SECOND), None)


def without_unit(name: str) -> str:
    return re.sub(r"\s*(\[.*\]|\(.*\))$", "", name)
