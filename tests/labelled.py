"""A small recording with a reference, as a user's own would be."""

import math
from pathlib import Path


def labelled(name="wrist", duration_s=12, rate_hz=32, bpm=72):
    times_s = (index / rate_hz for index in range(duration_s * rate_hz))
    rows = (f"{t_s},{math.sin(2 * math.pi * bpm / 60 * t_s):.3f},{bpm}\n" for t_s in times_s)
    path = Path(f"{name}.csv")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("time_s,ppg,hr_bpm\n" + "".join(rows))
    return path
