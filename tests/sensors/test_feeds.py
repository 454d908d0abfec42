"""The whole path for each feed: scenario, chip models or link, firmware on the virtual board, results."""

import json
import subprocess
import sys

import numpy as np
import pytest


def ppgrig(folder, *arguments):
    command = [sys.executable, "-c", "from ppgrig.cli import main; main()", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def readings_bpm(folder, *arguments):
    result = ppgrig(folder, "run", *arguments, "--out", "out")
    assert result.returncode == 0, result.stdout + result.stderr
    (run,) = json.loads((folder / "out" / "results.json").read_text())["runs"]
    return [reading["bpm"] for reading in run["readings"] if reading["bpm"]]


@pytest.mark.parametrize("feed", ["link", "sensors", "live"])
def test_a_steady_pulse_is_read_within_2_bpm(tmp_path, feed):
    t_s = np.arange(30 * 50) / 50
    phase = 2 * np.pi * 88 / 60 * t_s  # not the 72 bpm of the models' resting wrist
    rows = np.column_stack([t_s, np.sin(phase) + 0.2 * np.sin(2 * phase)])
    np.savetxt(tmp_path / "steady.csv", rows, "%.4f", ",", header="time_s,ppg", comments="")
    found = readings_bpm(tmp_path, "steady.csv", "--feed", feed)
    assert len(found) >= 3
    assert found == pytest.approx([88] * len(found), abs=2)


def test_run_replays_what_record_wrote(tmp_path):
    assert ppgrig(tmp_path, "sensors", "record", "--duration", "30", "--out", "rest.csv").returncode == 0
    assert readings_bpm(tmp_path, "rest.csv")[-1] == pytest.approx(72, abs=2)
