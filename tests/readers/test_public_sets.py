"""The real files, against what their publishers say of them."""

from collections import Counter

import numpy as np
import pytest

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import find_recordings, read_recording
from ppgrig.recordings.readers.nrf_connect import read_notifications


def test_every_recording_loads_and_only_one_needs_a_flag(data_folder):
    sets, refused = Counter(), {}
    for path in find_recordings(data_folder):
        try:
            recording = read_recording(path)
        except InputError as error:
            refused[path.name] = str(error)
        else:
            sets[recording.data_set] += 1
    assert list(refused) == ["data.csv"]
    assert "--rate" in refused["data.csv"]
    assert len(sets) == 8
    assert (sets["SPC 2015"], sets["Empatica E4"], sets["Polar Sensor Logger"]) == (13, 2, 1)


@pytest.mark.parametrize(
    ("name", "rate_hz", "channels", "duration_s", "has_reference"),
    [
        ("spc2015/Training_data/DATA_01_TYPE01.mat", 125, 2, 303.5, True),
        ("bami1/Subject_1.mat", 50, 3, 840, True),
        ("bami2/BAMI2_1.mat", 50, 3, 730, True),
        ("ppg-dalia-excerpt/PPGDalia_S6_stairs.pkl", 32, 1, 436, True),
        ("e4-with-hr-strap", 64, 1, 3956, True),
        ("banglejs-hrm/gw-bangle2.1-sitting.csv", 25, 1, 34, True),
        ("user-files/empatica-e4-zip/1635148245_A00204.zip", 64, 1, 3371, False),
        ("user-files/polar-sensor-logger", 54.75, 3, 514, False),
    ],
)
def test_rate_length_and_gravity(data_folder, name, rate_hz, channels, duration_s, has_reference):
    recording = read_recording(data_folder / name)
    assert (recording.rate_hz, len(recording.ppg)) == (rate_hz, channels)
    assert recording.duration_s == pytest.approx(duration_s, abs=0.5)
    assert np.median(np.linalg.norm(recording.accel_g, axis=0)) == pytest.approx(1, abs=0.35)
    assert (recording.reference_bpm is not None) == has_reference


def test_heartpy_examples(data_folder):
    folder = data_folder / "user-files/heartpy"
    assert read_recording(folder / "data.csv", ReadOptions(rate_hz=100)).ppg.shape == (1, 2483)
    assert read_recording(folder / "data2.csv").rate_hz == 117


def test_strap_log_payloads_agree_with_the_printed_rates(data_folder):
    log = read_notifications(data_folder / "e4-with-hr-strap/HRband.txt")
    assert len(log) == 3787
    assert [entry.bpm for entry in log] == [entry.printed_bpm for entry in log]
