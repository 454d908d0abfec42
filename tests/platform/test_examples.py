"""The three ways to bring your own firmware, from source to verdict."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.virtual.chips.sensor_board import SensorBoard
from ppgrig.virtual.chips.wrist import RESTING_BPM
from tests.platform.examples import EXAMPLES, make_example
from tests.platform.target import flashed


def ppgrig(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "ppgrig", *arguments], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def assert_reads_a_steady_pulse(folder, *arguments):
    t_s = np.arange(0, 24, 1 / 50)
    rows = np.column_stack([t_s, 11_100 + 20 * np.sin(2 * np.pi * 84 / 60 * t_s), np.full_like(t_s, 84)])
    np.savetxt(folder / "pulse.csv", rows, "%.2f", ",", header="time_s,ppg,hr_bpm", comments="")
    ppgrig(folder, "run", "pulse.csv", "--out", "results", *arguments)
    for run in json.loads((folder / "results/results.json").read_text())["runs"]:
        assert run["accuracy"]["mae_valid_bpm"] < 2
        assert run["resources"]["cycles_per_s"] > 1_000
        assert 0 < run["resources"]["stack_bytes"] < run["resources"]["ram_bytes"] < 10_000


def test_an_algorithm_in_c_and_one_in_cpp(tmp_path):
    for source in ("beat_timer.c", "spectral_peak.cpp"):
        ppgrig(tmp_path, "firmware", "build", EXAMPLES / "own-algorithm" / source)
    assert_reads_a_steady_pulse(tmp_path, "--firmware", "beat_timer.elf", "--firmware", "spectral_peak.elf")


def test_the_link_library_in_a_gcc_project(tmp_path):
    assert_reads_a_steady_pulse(tmp_path, "--firmware", make_example("link-library", tmp_path))


def test_firmware_that_only_prints_text(tmp_path, text_output_elf):
    assert_reads_a_steady_pulse(tmp_path, "--firmware", text_output_elf, "--feed", "sensors")


def test_that_firmware_prints_the_right_rate_without_the_rig(text_output_elf):
    with flashed(text_output_elf, baud=115_200) as target:
        SensorBoard(target.board.i2c, target.clock, SensorsTable())
        target.reset()
        target.clock.sleep(12.5)
        text = target.read(0).decode()
    assert text.startswith("watch 1.0\r\nt=2 pulse=0.0\r\n")
    assert float(re.search(r"t=12 pulse=(\S+)", text)[1]) == pytest.approx(RESTING_BPM, abs=1)
