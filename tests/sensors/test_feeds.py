"""The whole path for each feed: recording, chip models or link, firmware on the virtual board, readings."""

import numpy as np
import pytest
from typer.testing import CliRunner

from ppgrig import Dut
from ppgrig.cli.sensors import app


def readings_bpm(path, feed):
    result = Dut("tdhr", "virtual", feed=feed).run(path)
    assert result.outcome == "pass", result.problem
    return [reading.bpm for reading in result.readings if reading.bpm]


@pytest.mark.parametrize("feed", ["link", "sensors", "live"])
def test_a_steady_pulse_is_read_within_2_bpm(tmp_path, feed):
    t_s = np.arange(30 * 50) / 50
    phase = 2 * np.pi * 88 / 60 * t_s  # not the 72 bpm of the models' resting wrist
    rows = np.column_stack([t_s, np.sin(phase) + 0.2 * np.sin(2 * phase)])
    np.savetxt(tmp_path / "steady.csv", rows, "%.4f", ",", header="time_s,ppg", comments="")
    found = readings_bpm(tmp_path / "steady.csv", feed)
    assert len(found) >= 3
    assert found == pytest.approx([88] * len(found), abs=2)


def test_a_run_replays_what_record_wrote(tmp_path):
    path = tmp_path / "rest.csv"
    assert CliRunner().invoke(app, ["record", "--duration", "30", "--out", str(path)]).exit_code == 0
    assert readings_bpm(path, "link")[-1] == pytest.approx(72, abs=2)
