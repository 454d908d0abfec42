"""Measures how long an hour of synthetic signal takes, and how time and memory grow with length.

The signal is the dearest kind: running all the way, with three PPG channels. Time is the best
CPU time of several tries; memory is the peak that tracemalloc sees.

    python -m benchmarks.synthesis
"""

import sys
import time
import tracemalloc

from ppgrig.samples import MAX_PPG_CHANNELS
from ppgrig.scenarios.file_format import ScenarioFile
from ppgrig.scenarios.synthetic import SyntheticScenario

HOUR_TARGET_S = 1.0
GROWTH_TARGET = 11.0
TRIES = 3


def run_of(hours: int) -> SyntheticScenario:
    minutes = [{"activity": "running", "duration_s": 60, "bpm": [140, 160]}] * (60 * hours)
    return SyntheticScenario("run", ScenarioFile.model_validate({"segments": minutes}))


def cpu_s(hours: int, rate_hz: int, repeats: int = 1) -> float:
    scenario = run_of(hours)
    start_s = time.process_time()
    for _ in range(repeats):
        scenario.recording(rate_hz, MAX_PPG_CHANNELS)
    return (time.process_time() - start_s) / repeats


def peak_bytes(hours: int, rate_hz: int) -> int:
    scenario = run_of(hours)
    tracemalloc.start()
    try:
        scenario.recording(rate_hz, MAX_PPG_CHANNELS)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def report(name: str, value: float, target: float) -> bool:
    print(f"{name:44} {value:6.2f}   target {target:4g}   {'ok' if value <= target else 'MISS'}")
    return value <= target


def main() -> int:
    met = [
        report(f"An hour at {rate_hz} Hz, CPU s", min(cpu_s(1, rate_hz) for _ in range(TRIES)), HOUR_TARGET_S)
        for rate_hz in (32, 100, 125)
    ]
    # Equally long tries, in turns, so that a busy spell on the machine costs both sides alike.
    short_s, long_s = zip(*((cpu_s(1, 32, repeats=10), cpu_s(10, 32)) for _ in range(TRIES)), strict=True)
    met.append(report("Time for ten hours over time for one", min(long_s) / min(short_s), GROWTH_TARGET))
    growth = peak_bytes(10, 32) / peak_bytes(1, 32)
    met.append(report("Memory for ten hours over memory for one", growth, GROWTH_TARGET))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
