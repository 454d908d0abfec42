"""Holds the tracker to its budget on the virtual board, and to its accuracy on the public recordings."""

import numpy as np
import pytest

from ppgrig.models import tracker as model
from ppgrig.scoring.latency import first_reading_s
from tests.command import ppgrig
from tests.firmware.tracker_trials import Trial, mean_mae_bpm, read_set, spoilers

# A few per cent above the figures in docs/algorithms/tracker.md.
REACHED_BPM = {
    "SPC training": 0.72,
    "BAMI-1": 1.49,
    "BAMI-2": 1.02,
    "SPC arm exercise": 2.45,
    "E4 hour": 1.61,
    "Bangle.js": 5.0,
    "PPG-DaLiA excerpt": 0.38,
}
REACHED_ON_SPOILED_SPC_BPM = {
    "80 s from four later starts": 1.6,
    "One channel at a time": 1.0,
    "A pulse of about 4 counts": 0.73,
    "Played at 0.65 of the speed": 0.74,
    "Arm exercise added": 6.6,
}


def bpm_of(readings):
    return np.array([reading.bpm for reading in readings], dtype=float)


@pytest.mark.parametrize("name", REACHED_BPM)
def test_the_accuracy_reached_is_kept(data_folder, name):
    trials = [Trial(recording) for recording in read_set(data_folder, name)]
    assert mean_mae_bpm(trials) <= REACHED_BPM[name]
    for trial in trials:
        assert first_reading_s(trial.readings()) <= 12
        assert trial.figures()["coverage"] >= (0.8 if name == "Bangle.js" else 0.95)


@pytest.mark.parametrize("title", REACHED_ON_SPOILED_SPC_BPM)
def test_the_accuracy_on_spoiled_copies_is_kept(data_folder, title):
    spoil = spoilers(data_folder)[title]
    copies = [copy for recording in read_set(data_folder, "SPC training") for copy in spoil(recording)]
    assert mean_mae_bpm(map(Trial, copies)) <= REACHED_ON_SPOILED_SPC_BPM[title]


@pytest.mark.parametrize("name", ["SPC arm exercise", "BAMI-2"])
def test_the_model_agrees_with_the_firmware_on_a_real_wrist(data_folder, name):
    trial = Trial(read_set(data_folder, name)[0])
    np.testing.assert_allclose(bpm_of(model.estimate(trial.samples)), bpm_of(trial.readings()), atol=0.01)


@pytest.mark.usefixtures("workspace")
def test_the_board_gives_the_host_s_readings(data_folder):
    run = ppgrig("run", data_folder / "spc2015/Extra_TrainingData", "--firmware", "tracker").run
    trial = Trial(read_set(data_folder, "SPC arm exercise")[0])
    on_board = np.array([reading["bpm"] for reading in run["readings"]], dtype=float)
    np.testing.assert_allclose(on_board, bpm_of(trial.readings()), atol=0.01)
    assert run["accuracy"]["mae_bpm"] == pytest.approx(trial.figures()["mae_bpm"], abs=0.01)


@pytest.mark.usefixtures("workspace")
def test_three_channels_fit_the_budget():
    resources = ppgrig("run", "brief-motion", "--firmware", "tracker").run["resources"]
    assert resources["flash_bytes"] + resources["ram_bytes"] <= 32_000
    assert resources["cycles_per_s"] <= 400_000
