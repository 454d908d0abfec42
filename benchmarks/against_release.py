"""Times the same commands on this checkout and on the first release, which it takes from git and builds.

Both sides run the release's images, and must give the same readings. They take turns, and the best
wall time of each counts.

    python -m benchmarks.against_release [csv] [tracker] [text]
"""

import json
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np

from benchmarks.timing import CHECKOUT, at_least, resting_scenario, timed_ppgrig

RELEASE = "e32bcea"
SENSORS_SIGNAL_S = 1800
SENSORS_TARGET, CSV_TARGET = 3, 2


def build_release(tree: Path) -> None:
    tree.mkdir()
    archive = subprocess.run(["git", "-C", CHECKOUT, "archive", RELEASE], capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"This needs a clone with commit {RELEASE}. If yours is shallow: git fetch --unshallow")
    subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
    build = [sys.executable, "setup.py", "build_ext", "--inplace"]
    subprocess.run(build, cwd=tree, capture_output=True, check=True)


def compare(name: str, release: Path, arguments: list[object], tries: int, target: float) -> bool:
    sides = {RELEASE: release, "checkout": CHECKOUT}
    turns = [
        [
            timed_ppgrig("run", *arguments, "--out", side, "--history", f"{side}.sqlite", tree=tree)
            for side, tree in sides.items()
        ]
        for _ in range(tries)
    ]
    old, new = map(min, zip(*turns, strict=True))
    old_readings, new_readings = (
        [each["bpm"] for each in json.loads(Path(side, "results.json").read_text())["runs"][0]["readings"]]
        for side in sides
    )
    if old_readings != new_readings:
        sys.exit(f"{name}: the two sides gave different readings.")
    print(f"{name}: {new}, against {old}")
    return at_least("  times as fast", old.wall_s / new.wall_s, target)


def csv(release: Path) -> bool:
    t_s = np.arange(60 * 50) / 50
    ppg = 11_100 + 20 * np.sin(2 * np.pi * 1.2 * t_s) + np.random.default_rng(1).normal(size=t_s.size)
    path = Path("recordings/today/minute.csv")
    path.parent.mkdir(parents=True)
    rows = (f"{t:.2f},{counts:.0f},0,0,1,72\n" for t, counts in zip(t_s, ppg, strict=True))
    path.write_text("time_s,ppg,ax_g,ay_g,az_g,hr_bpm\n" + "".join(rows))
    arguments = [path, "--firmware", release / "firmware_bin/tdhr.elf"]
    return compare("A one-minute CSV on tdhr", release, arguments, 5, CSV_TARGET)


def on_sensors(name: str, release: Path, image: Path) -> bool:
    arguments = [resting_scenario(SENSORS_SIGNAL_S), "--firmware", image, "--feed", "sensors"]
    return compare(f"Half an hour of --feed sensors on {name}", release, arguments, 1, SENSORS_TARGET)


def tracker(release: Path) -> bool:
    return on_sensors("tracker", release, release / "firmware_bin/tracker.elf")


def text(release: Path) -> bool:
    example = release / "examples/text-output"
    subprocess.run(["make", "--silent", "-C", example, "BUILD=build"], check=True)
    return on_sensors("the text example", release, example / "build/watch.elf")


def main() -> int:
    parts = {part.__name__: part for part in (csv, tracker, text)}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        build_release(release := Path(folder, "release"))
        met = [parts[name](release) for name in sys.argv[1:] or parts]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
