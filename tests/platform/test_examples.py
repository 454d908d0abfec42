"""The three ways to bring your own firmware, from source to verdict."""

import re

import numpy as np
import pytest

from ppgrig.bench.sensor_bus import SensorsTable
from ppgrig.bench.virtual.sensors import VirtualSensors
from ppgrig.virtual.sensors.wrist import RESTING_BPM
from tests.command import ppgrig
from tests.platform.examples import EXAMPLES, make_example, needs_arm_gcc
from tests.platform.target import flashed

pytestmark = pytest.mark.usefixtures("workspace")


def assert_reads_a_steady_pulse(*arguments):
    t_s = np.arange(0, 24, 1 / 50)
    rows = np.column_stack([t_s, 11_100 + 20 * np.sin(2 * np.pi * 84 / 60 * t_s), np.full_like(t_s, 84)])
    np.savetxt("pulse.csv", rows, "%.2f", ",", header="time_s,ppg,hr_bpm", comments="")
    runs = ppgrig("run", "pulse.csv", *arguments).runs
    assert len(runs) == arguments.count("--firmware")
    for run in runs:
        assert run["accuracy"]["mae_valid_bpm"] < 2
        assert run["resources"]["cycles_per_s"] > 1_000
        assert 0 < run["resources"]["stack_bytes"] < run["resources"]["ram_bytes"] < 10_000


def test_an_algorithm_in_c_and_one_in_cpp():
    for source in ("beat_timer.c", "spectral_peak.cpp"):
        ppgrig("firmware", "build", EXAMPLES / "own-algorithm" / source)
    assert_reads_a_steady_pulse("--firmware", "beat_timer.elf", "--firmware", "spectral_peak.elf")
    text = ppgrig(
        "run", "quick", "--strict", "--firmware", "beat_timer.elf", "--firmware", "spectral_peak.elf"
    ).text
    assert "PASS: 6 passed" in text


@needs_arm_gcc
def test_the_link_library_in_a_gcc_project(tmp_path):
    assert_reads_a_steady_pulse("--firmware", make_example("link-library", tmp_path))


@needs_arm_gcc
def test_firmware_that_only_prints_text(text_output_elf):
    assert_reads_a_steady_pulse("--firmware", text_output_elf, "--feed", "sensors")


@needs_arm_gcc
def test_the_same_firmware_over_legacy_twi(tmp_path, text_output_elf):
    image = make_example("text-output", tmp_path, "I2C=twi")
    assert image.stat().st_size > text_output_elf.stat().st_size
    assert_reads_a_steady_pulse("--firmware", image, "--feed", "sensors")


@needs_arm_gcc
def test_that_firmware_prints_the_right_rate_without_the_rig(text_output_elf):
    with flashed(text_output_elf, baud=115_200) as target:
        VirtualSensors(target.board.i2c, target.clock, SensorsTable())
        target.reset()
        target.clock.sleep(12.5)
        text = target.read(0).decode()
    assert text.startswith("watch 1.0\r\nt=2 pulse=0.0\r\n")
    assert float(re.search(r"t=12 pulse=(\S+)", text)[1]) == pytest.approx(RESTING_BPM, abs=1)
