"""A clean recording, and the means to save it in other forms."""

import numpy as np

from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import read_recording


def pulse(t_s, bpm=72.0):
    phase = 2 * np.pi * bpm / 60 * t_s
    return np.round(1000 + 40 * np.sin(phase) + 10 * np.sin(2 * phase), 2)


def clean_columns(rate_hz=50.0, duration_s=20):
    t_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    shake = np.random.default_rng(1).normal(0, 0.05, (3, t_s.size))
    return {
        "time_s": t_s,
        "ppg": pulse(t_s),
        "ax_g": shake[0].round(4),
        "ay_g": shake[1].round(4),
        "az_g": (1 + shake[2]).round(4),
        "hr_bpm": (70 + t_s / 4).round(1),
    }


def as_text(columns, separator=","):
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    return "".join(separator.join(map(str, row)) + "\n" for row in [columns, *rows])


def with_time(columns, name, stamps):
    return {name: stamps} | {key: value for key, value in columns.items() if key != "time_s"}


def read(folder, content, name="walk.csv", **options):
    content = as_text(content) if isinstance(content, dict) else content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording(folder / name, ReadOptions(**options))


def assert_twins(found, clean):
    assert found.rate_hz == clean.rate_hz
    assert found.gaps == clean.gaps
    for field in ("ppg", "accel_g", "reference_bpm"):
        np.testing.assert_array_equal(getattr(found, field), getattr(clean, field), err_msg=field)


def notes(recording):
    return " ".join(recording.notes)
