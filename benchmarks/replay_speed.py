"""Times a whole `ppgrig run` of two hours of signal on `tdhr`, against QEMU on the same work.

The rig's time includes start-up, flashing, the link, cycle counting and reports. QEMU has none of those. The
two take turns, and the best wall time of each counts.

    python -m benchmarks.replay_speed
"""

import os
import sys
import tempfile
import time
from contextlib import chdir

from benchmarks.timing import Timing, at_most, resting_scenario, timed_ppgrig
from ppgrig.recordings.conditioning import condition
from ppgrig.samples import Samples
from ppgrig.scenarios.catalog import find_scenarios
from tests.firmware.qemu_build import build_for_qemu, run_on_qemu

SIGNAL_S, TRIES = 7200, 5
QEMU_TARGET, GROWTH_TARGET, HELP_TARGET_S = 1.3, 11, 0.3


def on_the_rig(signal_s: int) -> Timing:
    return timed_ppgrig("run", resting_scenario(signal_s), "--firmware", "tdhr")


def on_qemu(samples: Samples) -> Timing:
    started_s, cpu_before_s = time.perf_counter(), sum(os.times()[:4])
    run_on_qemu("tdhr", samples)
    return Timing(time.perf_counter() - started_s, sum(os.times()[:4]) - cpu_before_s, 0)


def main() -> int:
    build_for_qemu("tdhr")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        short = on_the_rig(SIGNAL_S // 10)
        (scenario,) = find_scenarios(str(resting_scenario(SIGNAL_S)))
        samples = condition(scenario.recording(32, 1), 32, 1)
        turns = [(on_the_rig(SIGNAL_S), on_qemu(samples)) for _ in range(TRIES)]
    rig, qemu = map(min, zip(*turns, strict=True))
    print(f"ppgrig: {rig}, {SIGNAL_S / rig.wall_s:.0f} times real time, {rig.peak_mb:.0f} MB")
    print(f"QEMU: {qemu}")
    met = [
        at_most("ppgrig's time over QEMU's", rig.wall_s / qemu.wall_s, QEMU_TARGET),
        at_most("Time for ten times the signal", rig.wall_s / short.wall_s, GROWTH_TARGET),
        at_most("ppgrig --help, s", min(timed_ppgrig("--help") for _ in range(3)).wall_s, HELP_TARGET_S),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
