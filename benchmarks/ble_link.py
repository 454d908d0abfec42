"""How fast a connected device runs, and whether an hour's connection loses a notification.

Speed is signal time over CPU time. The first two stacks notify once a second on a 50 ms connection. The last
row is a whole `ppgrig run` of an application with threads and a log, which asks for 650 ms.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import print_headings, print_row, run
from tests.air import connectivity, zephyr
from tests.air.stacks import APP_NAME, heart_rate_app, listening, on_the_air, write_fixture

TARGET_SPEED = 20
RUN_S = 600


def hold_connection(image: str, make_watch, name: str, seconds: int) -> tuple[float, int, int]:
    """The speed, the notifications that were sent, and those that arrived in order on the first link."""
    with on_the_air(image) as (board, air):
        watch = make_watch(board, air)
        with listening(air, name) as monitor:
            began_s = time.process_time()
            air.radio.clock.sleep(seconds)
            speed = seconds / (time.process_time() - began_s)
            sent = list(watch.sent)
            monitor.wait_for(len(sent), 1)
            arrived = sum(reading.bpm == bpm for reading, bpm in zip(monitor.readings, sent, strict=False))
            return speed, len(sent), 0 if monitor.outages else arrived


def children_cpu_s() -> float:
    return os.times().children_user + os.times().children_system


def whole_run() -> tuple[float, int, int]:
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "steady.toml")
        scenario.write_text(f"[[segments]]\nduration_s = {RUN_S}\nbpm = 150\n")
        image = heart_rate_app(ON_A_KIT=1, THREADS=1, LOGS=1).write(Path(folder, "watch.hex"))
        fixture = write_fixture(Path(folder, "bench.toml"), APP_NAME)
        began_s = children_cpu_s()
        (result,) = run(scenario, "--firmware", image, "--fixture", fixture, "--readback", "ble")
        return RUN_S / (children_cpu_s() - began_s), RUN_S - 2, len(result.readings)  # it connects in 2 s


def main() -> int:
    trials = {
        "Zephyr's controller, an hour": lambda: hold_connection(
            "zephyr-hci-uart", zephyr.ZephyrWatch, zephyr.NAME, 3600
        ),
        "S132 under the connectivity firmware, ten minutes": lambda: hold_connection(
            "connectivity", connectivity.ConnectivityWatch, connectivity.NAME, RUN_S
        ),
        "ppgrig run on S113, ten minutes": whole_run,
    }
    print_headings("", f"Times real time (target {TARGET_SPEED})", "Sent", "Arrived")
    missed = False
    for name, trial in trials.items():
        speed, sent, arrived = trial()
        print_row(name, speed, sent, arrived)
        missed |= speed < TARGET_SPEED or arrived != sent
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
