"""Makes the tables of docs/algorithms/mohan.md and lai-kim.md, with `ppgrig run` on the virtual board.

Exits with 1 if a target is missed. PPGRIG_DATA names the folder of public recordings.

    python -m benchmarks.mohan_lai_kim [filters] [protocols] [starts] [settings]
"""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from benchmarks.harness import data_folder, print_headings, print_row, run
from ppgrig import RunResult
from ppgrig.models.mohan.canceller import Adaptation
from ppgrig.models.mohan.selection import prepare
from ppgrig.models.mohan.shared import RATE_HZ, TRACKING_RATE_HZ
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.readers import find_recordings, read_recording
from ppgrig.recordings.recording import WINDOW_S, Recording, window_starts_s

MOHAN_MAE_BPM = 2.5
MOHAN_FIRST_READING_S = 6.06
LAI_KIM_MAPE_PERCENT = 2.57

FILTERS = {
    "mohan": (Adaptation.RLS, True),
    "mohan-nlms": (Adaptation.NLMS, True),
    "mohan-lms": (Adaptation.LMS, True),
    "mohan-rls-single": (Adaptation.RLS, False),
    "mohan-nlms-single": (Adaptation.NLMS, False),
    "mohan-lms-single": (Adaptation.LMS, False),
}
STARTS = 40
PULSE_HALF_WIDTH_HZ = 0.2
COST_HEADINGS = ("Cycles/s", "Memory, bytes")


def spc() -> Path:
    return data_folder() / "spc2015/Training_data"


def values(runs: Sequence[RunResult], figure: str) -> np.ndarray:
    return np.array([each.figure(figure) for each in runs], dtype=np.float64)


def mean(runs: Sequence[RunResult], figure: str, digits: int = 2) -> str:
    return f"{values(runs, figure).mean():.{digits}f}"


def worst_cost(runs: Sequence[RunResult]) -> list[str]:
    return [f"{values(runs, figure).max():,.0f}" for figure in ("cycles_per_s", "memory_bytes")]


def report(name: str, value: float, target: float) -> bool:
    print(f"\n{name}: {value:.2f}, target {target:g}: {'ok' if value <= target else 'MISS'}")
    return value <= target


def snr_db(recording: Recording, adaptation: Adaptation, cascaded: bool, cancel: bool = True) -> float:
    """The mean over windows of the power near the true rate to the rest, after the model's canceller."""
    assert recording.reference_bpm is not None
    samples = condition(recording, RATE_HZ, 1)
    if not cancel:
        samples.accel_mg[:] = 0
    cleaned = prepare(samples, adaptation, cascaded).cleaned
    length = round(WINDOW_S * TRACKING_RATE_HZ)
    starts = (window_starts_s(recording.duration_s) * TRACKING_RATE_HZ).astype(int)
    windows = cleaned[starts[:, np.newaxis] + np.arange(length)]
    power = np.abs(np.fft.rfft(windows * np.hanning(length), 1024)) ** 2
    offset_hz = np.fft.rfftfreq(1024, 1 / TRACKING_RATE_HZ) - recording.reference_bpm[:, np.newaxis] / 60
    near = np.abs(offset_hz) <= PULSE_HALF_WIDTH_HZ
    return float(np.mean(10 * np.log10(power.sum(axis=1, where=near) / power.sum(axis=1, where=~near))))


def filters() -> bool:
    recordings = [read_recording(path) for path in find_recordings(spc())]
    before_db = np.mean([snr_db(each, Adaptation.LMS, False, cancel=False) for each in recordings])
    print_headings("Image", "SNR gain, dB", "MAE, bpm", "Worst recording", "Pass, %", *COST_HEADINGS)
    runs = {}
    for image, options in FILTERS.items():
        runs[image] = found = run(spc(), "--firmware", image)
        gain_db = np.mean([snr_db(each, *options) for each in recordings]) - before_db
        worst = f"{values(found, 'mae_bpm').max():.1f}"
        errors = mean(found, "mae_bpm"), worst, mean(found, "within_5_bpm_percent", 1)
        print_row(f"`{image}`", f"{gain_db:.1f}", *errors, *worst_cost(found))
    print(f"\nSNR with no canceller: {before_db:.1f} dB")
    second = run(spc(), "--firmware", "mohan", "--ppg", "ppg2")
    print(f"mohan on the second PPG channel: MAE {mean(second, 'mae_bpm')}")
    return report("mohan on SPC, MAE in bpm", values(runs["mohan"], "mae_bpm").mean(), MOHAN_MAE_BPM)


def protocols() -> bool:
    print_headings("Suite (synthetic)", "Pass, %", "MAPE, %", "MAE, bpm", "RCF", "Coverage")
    for level in ("rest", "mild", "medium", "heavy"):
        runs = run(f"mohan-{level}", "--firmware", "mohan")
        errors = mean(runs, "within_5_bpm_percent", 1), mean(runs, "mape_percent"), mean(runs, "mae_bpm")
        print_row(f"`mohan-{level}`", *errors, mean(runs, "rcf", 3), mean(runs, "coverage"))
    return True


def starts() -> bool:
    print_headings("Signal", "Starts", "Mean, s", "Median, s", "Longest, s")
    means_s = []
    for scenario in (
        "mohan-rest",
        data_folder() / "banglejs-hrm/gw-bangle2.1-sitting.csv",
        data_folder() / "e4-with-hr-strap",
    ):
        timed = [
            each.latency.starts for each in run(scenario, "--firmware", "mohan", "--starts", str(STARTS))
        ]
        waits_s = np.array([each.first_hr_s for each in timed if each], dtype=np.float64)
        means_s.append(waits_s.mean())
        summary = f"{waits_s.mean():.2f}", f"{np.median(waits_s):g}", f"{waits_s.max():g}"
        print_row(f"`{Path(scenario).name}`", str(waits_s.size), *summary)
    return report("mohan's first reading at rest, s", means_s[0], MOHAN_FIRST_READING_S)


def settings() -> bool:
    headings = "MAPE, %", "MAE, bpm", "Worst recording, bpm", "Second channel: MAPE, %"
    print_headings("Image", *headings, "`lai-kim-run` (synthetic): MAPE, %", *COST_HEADINGS)
    runs = {}
    for image in ("lai-kim", "lai-kim-20hz", "lai-kim-10hz"):
        runs[image] = found = run(spc(), "--firmware", image)
        errors = mean(found, "mape_percent"), mean(found, "mae_bpm"), f"{values(found, 'mae_bpm').max():.1f}"
        others = run(spc(), "--firmware", image, "--ppg", "ppg2"), run("lai-kim-run", "--firmware", image)
        print_row(f"`{image}`", *errors, *(mean(each, "mape_percent") for each in others), *worst_cost(found))
    mape_percent = values(runs["lai-kim"], "mape_percent").mean()
    return report("lai-kim on SPC, MAPE in %", mape_percent, LAI_KIM_MAPE_PERCENT)


TABLES: dict[str, Callable[[], bool]] = {
    table.__name__: table for table in (filters, protocols, starts, settings)
}


def main(names: Sequence[str]) -> int:
    if "PPGRIG_DATA" not in os.environ or set(names) - TABLES.keys():
        print(__doc__, file=sys.stderr)
        return 2
    met = [TABLES[name]() for name in names or TABLES]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
