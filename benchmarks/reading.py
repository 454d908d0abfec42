"""Measures how long an hour of CSV or of a log takes to load, and how time and memory grow with length.

The CSV files have all six columns of the plain form. Time is the best CPU time of several tries;
memory is the peak that tracemalloc sees.

    python -m benchmarks.reading
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.synthesis import GROWTH_TARGET, TRIES, report
from ppgrig.recordings.readers import read_recording

HOUR_TARGET_S = 2.0
LOG_HOUR_TARGET_S = 3.0


def write_csv(path: Path, hours: int, rate_hz: int, *, as_spreadsheet: bool = False) -> Path:
    """A spreadsheet's form is the dearest to read: dates, semicolons and decimal commas."""
    t_s = np.arange(hours * 3600 * rate_hz) / rate_hz
    noise = np.random.default_rng(1).normal(size=(4, t_s.size))
    ppg = 11_100 + 20 * np.sin(2 * np.pi * 1.2 * t_s) + noise[0]
    times = t_s.round(5)
    if as_spreadsheet:
        times = np.datetime_as_string(np.datetime64("2024-03-05") + (t_s * 1000).astype("timedelta64[ms]"))
    rows = zip(times.tolist(), ppg.tolist(), *(noise[1:] / 50).tolist(), strict=True)
    text = "time_s,ppg,ax_g,ay_g,az_g,hr_bpm\n" + "".join(
        f"{t},{p:.2f},{x:.4f},{y:.4f},{z + 1:.4f},72.0\n" for t, p, x, y, z in rows
    )
    path.write_text(text.replace(",", ";").replace(".", ",") if as_spreadsheet else text)
    return path


def write_log(path: Path, hours: int, rate_hz: int) -> Path:
    """Zephyr's form is the dearest to read: a time, a level, a module, keys, and messages in between."""
    t_s = np.arange(hours * 3600 * rate_hz) / rate_hz
    noise = np.random.default_rng(1).normal(size=(4, t_s.size))
    ppg = 11_100 + 20 * np.sin(2 * np.pi * 1.2 * t_s) + noise[0]
    with path.open("w") as file:
        for t, p, x, y, z in zip(t_s.tolist(), ppg.tolist(), *(noise[1:] * 20).tolist(), strict=True):
            prefix = f"[{t // 3600:02.0f}:{t // 60 % 60:02.0f}:{t % 60:06.3f},000] <inf>"
            file.write(f"{prefix} hrs: ppg={p:.0f} ax={x:.0f} ay={y:.0f} az={z + 1000:.0f}\n")
            if t % 10 == 0:
                file.write(f"{prefix} main: Connection is alive\n")
    return path


def cpu_s(path: Path, repeats: int = 1) -> float:
    start_s = time.process_time()
    for _ in range(repeats):
        read_recording(path)
    return (time.process_time() - start_s) / repeats


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    try:
        read_recording(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure(folder: Path) -> list[bool]:
    hours = {
        "An hour at 50 Hz, CPU s": write_csv(folder / "slow.csv", 1, 50),
        "An hour at 125 Hz, CPU s": write_csv(folder / "fast.csv", 1, 125),
        "An hour at 50 Hz from a spreadsheet, CPU s": write_csv(
            folder / "sheet.csv", 1, 50, as_spreadsheet=True
        ),
    }
    met = [
        report(name, min(cpu_s(path) for _ in range(TRIES)), HOUR_TARGET_S) for name, path in hours.items()
    ]
    met += measure_growth("CSV", folder / "slow.csv", write_csv(folder / "long.csv", 10, 50))
    for rate_hz in (25, 100):
        log = write_log(folder / f"{rate_hz}.log", 1, rate_hz)
        best_s = min(cpu_s(log) for _ in range(TRIES))
        met.append(report(f"An hour's log at {rate_hz} Hz, CPU s", best_s, LOG_HOUR_TARGET_S))
    return met + measure_growth("Log", folder / "25.log", write_log(folder / "long.log", 10, 25))


def measure_growth(kind: str, short: Path, long: Path) -> list[bool]:
    # Equally long tries, in turns, so that a busy spell on the machine costs both sides alike.
    short_s, long_s = zip(*((cpu_s(short, repeats=10), cpu_s(long)) for _ in range(TRIES)), strict=True)
    growths = {"time": min(long_s) / min(short_s), "memory": peak_bytes(long) / peak_bytes(short)}
    return [
        report(f"{kind}: {what} for ten hours over one", by, GROWTH_TARGET) for what, by in growths.items()
    ]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        return 0 if all(measure(Path(folder))) else 1


if __name__ == "__main__":
    sys.exit(main())
