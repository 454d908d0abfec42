"""How fast the two boards of virtual-pair run, and whether the stand-in changes a run's error."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import print_headings, print_row, run

TARGET_TIMES_REAL_TIME = 20
_SCENARIO = '[[segments]]\nactivity = "rest"\nduration_s = 300\nbpm = [65, 85]\n'
_TEXT_EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "text-output"


def text_example(folder: Path, controller: str) -> Path:
    settings = (f"BUILD={folder}", f"I2C={controller}")
    subprocess.run(["make", "--silent", "-C", _TEXT_EXAMPLE, *settings], check=True, timeout=120)
    return folder / "watch.elf"


def compare(scenario: Path, name: str, firmware: object) -> float:
    """Prints a row, and gives the pair's speed. The time is the whole command's, start-up included."""
    arguments = (scenario, "--firmware", firmware, "--feed", "sensors", "--fixture")
    (plain,) = run(*arguments, "virtual")
    started_s = time.perf_counter()
    (paired,) = run(*arguments, "virtual-pair")
    speed = (paired.duration_s or 0) / (time.perf_counter() - started_s)
    print_row(name, plain.accuracy.mae_bpm, paired.accuracy.mae_bpm, round(speed))
    return speed


def main() -> None:
    print_headings("Firmware", "MAE on `virtual`", "MAE on `virtual-pair`", "The pair, times real time")
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "five-minutes.toml")
        scenario.write_text(_SCENARIO)
        speeds = [
            compare(scenario, "`tracker`", "tracker"),
            compare(scenario, "Text example, TWIM", text_example(Path(folder, "twim"), "twim")),
            compare(scenario, "Text example, legacy TWI", text_example(Path(folder, "twi"), "twi")),
        ]
    if min(speeds) < TARGET_TIMES_REAL_TIME:
        sys.exit(f"The pair is slower than {TARGET_TIMES_REAL_TIME} times real time.")


if __name__ == "__main__":
    main()
