"""Measures how close a whole `ppgrig run` comes to the speed of the emulator under it.

Two hours of a resting pulse go through `tdhr` in a new process, so start-up, flashing, the link, cycle
counting and reports all count. Only the algorithm's own instructions are credited to the run. Beside
it stand bare Unicorn, with no hooks, on a load/add/store loop, and QEMU on the same algorithm and
samples, with no link and no cycle counts. A run a tenth as long shows how time and memory grow,
and `ppgrig --help` is timed as well. Times are by the wall clock, so use a quiet machine.

    python -m benchmarks.replay_speed
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import unicorn
from unicorn import arm_const

from ppgrig.recordings.conditioning import condition
from ppgrig.scenarios.catalog import find_scenarios
from tests.firmware.qemu_build import build_for_qemu, run_on_qemu

SIGNAL_S = 7200
SPEED_TARGET, SPEED_GOAL = 0.5, 0.8
GROWTH_TARGET = 11.0
HELP_TARGET_S, HELP_TRIES = 0.3, 5
PPGRIG = Path(sys.executable).with_name("ppgrig")

# ldr r2, [r1]; adds r2, #1; str r2, [r1]; subs r0, #1; bne back to the ldr
LOOP = bytes.fromhex("0a68 0132 0a60 0138 fad1")
LOOP_INSTRUCTIONS, LOOP_TURNS, LOOP_TRIES = 5, 20_000_000, 3
CODE, DATA = 0x1000, 0x2000_0000


class Run(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    instructions: float


def bare_unicorn_per_s() -> float:
    """The data is on a page that is not executable, which is Unicorn's faster case."""
    engine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    engine.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
    engine.mem_map(CODE, 0x1000, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
    engine.mem_map(DATA, 0x1000, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
    engine.mem_write(CODE, LOOP)
    engine.reg_write(arm_const.UC_ARM_REG_R0, LOOP_TURNS)
    engine.reg_write(arm_const.UC_ARM_REG_R1, DATA)
    start_s = time.process_time()
    engine.emu_start(CODE | 1, CODE + len(LOOP))
    elapsed_s = time.process_time() - start_s
    assert int.from_bytes(engine.mem_read(DATA, 4), "little") == LOOP_TURNS
    return LOOP_INSTRUCTIONS * LOOP_TURNS / elapsed_s


def write_scenario(folder: Path, signal_s: int) -> Path:
    path = folder / f"rest-{signal_s}.toml"
    path.write_text(f'[[segments]]\nactivity = "rest"\nduration_s = {signal_s}\nbpm = [60, 90]\n')
    return path


def whole_run(scenario: Path) -> Run:
    out = scenario.with_suffix("")
    command = [PPGRIG, "run", scenario, "--firmware", "tdhr", "--out", out]
    start_s = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    wall_s, process.returncode = time.perf_counter() - start_s, os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"ppgrig run exited with {process.returncode}")
    (run,) = json.loads((out / "results.json").read_text())["runs"]
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    instructions = run["resources"]["instructions_per_s"] * run["duration_s"]
    return Run(wall_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6, instructions)


def help_s() -> float:
    start_s = time.perf_counter()
    subprocess.run([PPGRIG, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start_s


def qemu_s(scenario: Path) -> float:
    samples = condition(find_scenarios(str(scenario))[0].recording(32, 1), 32, 1)
    build_for_qemu("tdhr")
    start_s = time.perf_counter()
    run_on_qemu("tdhr", samples)
    return time.perf_counter() - start_s


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        scenario = write_scenario(Path(folder), SIGNAL_S)
        short, long = whole_run(write_scenario(Path(folder), SIGNAL_S // 10)), whole_run(scenario)
        on_qemu_s = qemu_s(scenario)
    bare_per_s = max(bare_unicorn_per_s() for _ in range(LOOP_TRIES))
    speed, growth = long.instructions / long.wall_s / bare_per_s, long.wall_s / short.wall_s

    print(f"Bare Unicorn: {bare_per_s / 1e6:.0f} M instructions/s")
    for signal_s, run in ((SIGNAL_S // 10, short), (SIGNAL_S, long)):
        print(
            f"ppgrig run of {signal_s} s: {run.wall_s:.1f} s ({run.cpu_s:.1f} s of CPU), "
            f"{run.peak_mb:.0f} MB, {run.instructions / run.wall_s / 1e6:.0f} M instructions/s, "
            f"{signal_s / run.wall_s:.0f} x real time"
        )
    print(f"QEMU on {SIGNAL_S} s: {on_qemu_s:.1f} s")
    added_mb = (long.peak_mb - short.peak_mb) / (SIGNAL_S - SIGNAL_S // 10) * 3600
    print(f"Memory for each further hour of signal: {added_mb:.1f} MB")
    print(f"Against bare Unicorn, by CPU time: {long.instructions / long.cpu_s / bare_per_s:.2f} x")
    until_help_s = statistics.median(help_s() for _ in range(HELP_TRIES))
    checks = {
        f"Against bare Unicorn: {speed:.2f} x, target {SPEED_TARGET}, goal {SPEED_GOAL}": speed
        >= SPEED_TARGET,
        f"Time for ten times the signal: {growth:.1f} x, target {GROWTH_TARGET:g}": growth <= GROWTH_TARGET,
        f"ppgrig --help: {until_help_s:.2f} s, target {HELP_TARGET_S}": until_help_s < HELP_TARGET_S,
    }
    for figure, met in checks.items():
        print(f"{figure}: {'ok' if met else 'MISS'}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
