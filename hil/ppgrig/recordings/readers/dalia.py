"""PPG-DaLiA: the original S<n>.pkl, and excerpts cut into overlapping windows."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers.pickles import PickledArray, is_pickle, load_pickle
from ppgrig.recordings.readers.source import Format, Source, recording_name
from ppgrig.recordings.readers.streams import add_acceleration, per_window
from ppgrig.recordings.recording import HOP_S, WINDOW_S, Recording, Span
from ppgrig.samples import FloatArray, Wearer

_BVP_RATE_HZ = 64.0
_ACC_RATE_HZ = 32.0
_ACTIVITY_RATE_HZ = 4.0
_ECG_RATE_HZ = 700.0
_ACTIVITIES = dict(
    enumerate(
        (
            "transition",
            "sitting",
            "stairs",
            "table soccer",
            "cycling",
            "driving",
            "lunch",
            "walking",
            "working",
        )
    )
)


def _entry(content: object, *keys: str) -> Any:
    for key in keys:
        content = content.get(key) if isinstance(content, dict) else None
    return content


def _array(content: object, *keys: str) -> FloatArray | None:
    entry = _entry(content, *keys)
    if isinstance(entry, list) and all(isinstance(item, int | float) for item in entry):
        return np.array(entry, dtype=np.float64)
    return entry.load() if isinstance(entry, PickledArray) else None


def _read(path: Path, options: ReadOptions) -> Source:
    content = load_pickle(path)
    if (bvp := _array(content, "signal", "wrist", "BVP")) is not None:
        return _read_original(path, content, bvp)
    if (windows := _array(content, "X")) is not None and windows.ndim == 3 and windows.shape[1] == 4:
        return _read_excerpt(path, content, windows)
    raise InputError(
        "this pickle is not PPG-DaLiA: it has neither signal.wrist.BVP nor windows X. Save the signal as CSV."
    )


def _read_original(path: Path, content: object, bvp: FloatArray) -> Source:
    activity, r_peaks = _array(content, "activity"), _array(content, "rpeaks")
    recording = Recording(
        recording_name(path),
        _BVP_RATE_HZ,
        bvp.reshape(1, -1),
        beat_times_s=None if r_peaks is None else np.unique(r_peaks) / _ECG_RATE_HZ,
        activities=() if activity is None else _activity_spans(activity.ravel(), 1 / _ACTIVITY_RATE_HZ, 0),
        wearer=_wearer(content),
        data_set="PPG-DaLiA",
    )
    source = Source(recording, "PPG-DaLiA", ("BVP",))
    if (acc := _array(content, "signal", "wrist", "ACC")) is not None:
        source = add_acceleration(source, np.arange(len(acc)) / _ACC_RATE_HZ, acc.reshape(len(acc), 3).T)
    return _with_labels(source, _array(content, "label"))


def _read_excerpt(path: Path, content: object, windows: FloatArray) -> Source:
    rate_hz = windows.shape[2] / WINDOW_S
    hop = round(HOP_S * rate_hz)
    if not np.allclose(windows[1:, :, :-hop], windows[:-1, :, hop:], equal_nan=True):
        raise InputError("its windows do not overlap as 8 s every 2 s do. Give one continuous excerpt.")
    rows = np.concatenate([windows[0], *windows[1:, :, -hop:]], axis=1)
    recording = Recording(recording_name(path), rate_hz, rows[:1], rows[1:], data_set="PPG-DaLiA excerpt")
    if (activity := _array(content, "activity")) is not None:
        spans = _activity_spans(
            activity.ravel(), HOP_S, (WINDOW_S - HOP_S) / 2
        )  # around each window's middle
        recording = replace(recording, activities=spans)
    return _with_labels(Source(recording, "PPG-DaLiA excerpt", ("BVP",)), _array(content, "y"))


def _with_labels(source: Source, labels: FloatArray | None) -> Source:
    if labels is None:
        return source
    bpm, notes = per_window(labels.ravel(), source.recording.duration_s)
    return source.with_notes(*notes).with_reference(bpm, "ECG, in the file")


def _activity_spans(codes: FloatArray, step_s: float, start_s: float) -> tuple[Span, ...]:
    starts = np.flatnonzero(np.diff(codes, prepend=np.nan) != 0).tolist()
    return tuple(
        Span(start_s + first * step_s, start_s + end * step_s, _ACTIVITIES[codes[first]])
        for first, end in zip(starts, [*starts[1:], codes.size], strict=False)
        if codes[first] in _ACTIVITIES
    )


def _wearer(content: object) -> Wearer:
    age, gender = (_entry(content, "questionnaire", key) for key in ("AGE", "Gender"))
    age = float(age.load().item()) if isinstance(age, PickledArray) else age
    initial = gender.strip().lower()[:1] if isinstance(gender, str) else ""
    return Wearer(
        int(age) if isinstance(age, int | float) and 0 < age < 130 else None,
        "female" if initial == "f" else "male" if initial == "m" else None,
    )


DALIA = Format(is_pickle, _read, seeks_reference=False)
