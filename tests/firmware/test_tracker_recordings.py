"""Holds the tracker to its budget on the virtual board, and to its accuracy on the public recordings."""

import numpy as np
import pytest

from ppgrig.models import tracker as model
from ppgrig.recordings.readers import read_recording
from ppgrig.scoring.latency import first_reading_s
from tests.command import ppgrig
from tests.firmware.tracker_trials import WALK, Trial, mean_mae_bpm, read_set, spoilers, wrong_and_read
from tests.firmware.tracker_walks import other_gaits, over_resting_pulses, strolls

# A few per cent above the figures in docs/algorithms/tracker.md.
REACHED_BPM = {
    "SPC training": 0.7,
    "BAMI-1": 1.49,
    "BAMI-2": 0.98,
    "SPC arm exercise": 2.35,
    "E4 hour": 1.59,
    "Bangle.js": 3.8,
    "PPG-DaLiA excerpt": 0.38,
    "GalaxyPPG": 1.8,
    "PhysioNet cycling": 2.65,
}
LEAST_COVERAGE = {"Bangle.js": 0.9, "PhysioNet cycling": 0.9}
REACHED_ON_SPOILED_SPC_BPM = {
    "80 s from four later starts": 0.85,
    "One channel at a time": 0.96,
    "A pulse of about 4 counts": 0.72,
    "Played at 0.65 of the speed": 0.73,
    "Arm exercise added": 5.3,
}


def bpm_of(readings):
    return np.array([reading.bpm for reading in readings], dtype=float)


@pytest.mark.parametrize("name", REACHED_BPM)
def test_the_accuracy_reached_is_kept(data_folder, name):
    trials = [Trial(recording) for recording in read_set(data_folder, name)]
    assert mean_mae_bpm(trials) <= REACHED_BPM[name]
    for trial in trials:
        assert first_reading_s(trial.readings()) <= 12
        assert trial.figures()["coverage"] >= LEAST_COVERAGE.get(name, 0.98)


@pytest.mark.parametrize("title", REACHED_ON_SPOILED_SPC_BPM)
def test_the_accuracy_on_spoiled_copies_is_kept(data_folder, title):
    spoil = spoilers(data_folder)[title]
    copies = [copy for recording in read_set(data_folder, "SPC training") for copy in spoil(recording)]
    assert mean_mae_bpm(map(Trial, copies)) <= REACHED_ON_SPOILED_SPC_BPM[title]


def test_a_recorded_slow_walk_gives_no_wrong_reading(data_folder):
    assert wrong_and_read(map(Trial, read_set(data_folder, WALK)))[0] == 0
    assert wrong_and_read(map(Trial, other_gaits(data_folder)))[0] < 0.02


def test_a_real_pulse_is_found_under_the_recorded_walk(data_folder):
    wrong, read = wrong_and_read(map(Trial, over_resting_pulses(data_folder)))
    assert wrong < 0.05
    assert read > 0.53


def test_synthetic_strolls_are_read_rightly_or_not_at_all():
    wrong, read = wrong_and_read(map(Trial, strolls()))
    assert wrong < 0.01
    assert read > 0.62


def test_no_reading_is_dropped_once_heartpy_s_pulse_has_appeared(data_folder):
    readings = Trial(read_recording(data_folder / "user-files/heartpy/data2.csv")).readings()
    found = bpm_of(reading for reading in readings if reading.t_s >= 50)
    assert found.size == 40
    assert ((found > 55) & (found < 78)).all()


@pytest.mark.parametrize("name", ["SPC arm exercise", "BAMI-2", "PhysioNet cycling"])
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
    resources = ppgrig("run", "burpees", "--firmware", "tracker").run["resources"]
    assert resources["flash_bytes"] + resources["ram_bytes"] <= 32_000
    assert resources["cycles_per_s"] <= 400_000
