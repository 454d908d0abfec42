"""What our departures from the papers are worth: each NumPy model, with one undone at a time.

soft-decision's are in benchmarks/soft_decision.py. PPGRIG_DATA names the folder of public recordings.

    python -m benchmarks.departures [lai-kim] [mohan] [tdhr]
"""

import math
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest import mock

import numpy as np

from benchmarks.harness import data_folder, print_headings, print_row
from ppgrig.models import lai_kim, mohan, tdhr
from ppgrig.models.mohan import tracker as mohan_tracker
from ppgrig.models.mohan.shared import RATE_HZ
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.readers import find_recordings, read_recording
from ppgrig.samples import Reading, Samples
from ppgrig.scoring.accuracy import align, error_figures
from tests.firmware.tdhr_signals import write_e4_csv

FIGURES = ("mae_bpm", "mape_percent", "coverage")


def compare(
    estimate: Callable[[Samples], list[Reading]],
    paths: Iterable[Path],
    rate_hz: int,
    patched: ModuleType,
    cases: dict[str, dict[str, object]],
) -> None:
    recordings = [read_recording(path) for path in paths]
    signals = [condition(recording, rate_hz, 1) for recording in recordings]
    print_headings("Variation", *FIGURES)
    for label, changes in ({"As shipped": {}} | cases).items():
        with mock.patch.dict(vars(patched), changes):
            scores = [
                error_figures(align(estimate(samples), recording))
                for samples, recording in zip(signals, recordings, strict=True)
            ]
        print_row(label, *(np.mean([each[name] for each in scores]) for name in FIGURES))


def spc() -> list[Path]:
    return find_recordings(data_folder() / "spc2015/Training_data")


def vary_lai_kim() -> None:
    even = {"taper": lambda count, rate_hz: np.ones(count)}
    cases = {
        "The paper's even window of 20.48 s": even,
        "A floor of 25 bpm": {"_MIN_SPREAD_BPM": 25.0},
        "A floor of 10 bpm": {"_MIN_SPREAD_BPM": 10.0},
        "A floor of 1 bpm": {"_MIN_SPREAD_BPM": 1.0},
        "The even window and a floor of 10 bpm": even | {"_MIN_SPREAD_BPM": 10.0},
        "E as energy": {"_ENERGY_POWER": 2},
        "The paper's band": {"_MIN_BPM": 45, "_MAX_BPM": 206},
    }
    compare(lai_kim.estimate, spc(), RATE_HZ, lai_kim, cases)


def vary_mohan() -> None:
    # Turns 2 sin(pi Fc / Fs) into Fc / Fs.
    as_printed = SimpleNamespace(pi=math.pi, sqrt=math.sqrt, sin=lambda angle: angle / (2 * math.pi))
    cases = {
        "Eq. 19 as printed": {"math": as_printed},
        "No retuning once the tracker has started": {"_DOUBT_TO_RETUNE": math.inf},
    }
    compare(mohan.estimate, spc(), RATE_HZ, mohan_tracker, cases)


def vary_tdhr() -> None:
    # Each period comes twice, a quarter of a sample to either side.
    plain = SimpleNamespace(median_grouped=lambda classes, interval: statistics.median(classes[::2]) + 0.25)
    long_movements = tdhr.remove_spikes
    cases = {
        "A plain median": {"statistics": plain},
        "Long movements ignored": {"remove_spikes": lambda jolted: jolted & ~long_movements(jolted)},
    }
    with tempfile.TemporaryDirectory() as folder:
        compare(tdhr.estimate, [write_e4_csv(data_folder(), Path(folder))], tdhr.RATE_HZ, tdhr, cases)


TABLES = {"lai-kim": vary_lai_kim, "mohan": vary_mohan, "tdhr": vary_tdhr}


def main(names: Sequence[str]) -> int:
    if not TABLES.keys() >= set(names):
        print(f"Choose from {', '.join(TABLES)}.", file=sys.stderr)
        return 2
    for name in names or TABLES:
        TABLES[name]()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
