"""PPG-DaLiA, and pickles that are something else."""

import os
import pickle
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.errors import InputError
from ppgrig.recordings.recording import Span
from ppgrig.samples import Wearer
from tests.readers.tables import notes, pulse, read

BVP = pulse(np.arange(20 * 64) / 64)[:, np.newaxis] - 1000
ACC = np.asfortranarray(np.random.default_rng(1).normal(size=(20 * 32, 3)))
SUBJECT = {
    "signal": {"wrist": {"BVP": BVP, "ACC": ACC}, "chest": {"ECG": np.zeros((700, 1))}},
    "label": np.arange(70.0, 77.0),
    "activity": np.repeat([0.0, 1.0, 7.0], [8, 32, 40])[:, np.newaxis],
    "rpeaks": np.array([350, 1050], dtype=">i4"),
    "questionnaire": {"AGE": np.int64(34), "Gender": " m"},
    "subject": "S1",
}


class Python2Pickler(pickle._Pickler):
    """Writes bytes as Python 2 wrote its str."""

    def save_as_str(self, data):
        if self.proto:
            self.write(pickle.BINSTRING + struct.pack("<i", len(data)) + data)
        else:
            self.write(pickle.STRING + repr(data)[1:].encode() + b"\n")

    dispatch = pickle._Pickler.dispatch | {bytes: save_as_str}


def assert_is_the_subject(recording):
    assert (recording.rate_hz, recording.data_set, recording.notes) == (64, "PPG-DaLiA", ())
    np.testing.assert_array_equal(recording.ppg, BVP.T)
    np.testing.assert_array_equal(recording.accel_g, ACC.T.repeat(2, axis=1))
    np.testing.assert_array_equal(recording.reference_bpm, SUBJECT["label"])
    np.testing.assert_array_equal(recording.beat_times_s, [0.5, 1.5])
    assert recording.activities == (Span(0, 2, "transition"), Span(2, 10, "sitting"), Span(10, 20, "walking"))
    assert recording.wearer == Wearer(34, "male")


@pytest.mark.parametrize("protocol", range(6))
def test_subject_pickled_by_python_3(tmp_path, protocol):
    assert_is_the_subject(read(tmp_path, pickle.dumps(SUBJECT, protocol), "S1.pkl"))


@pytest.mark.parametrize("protocol", range(3))
def test_subject_pickled_by_python_2(tmp_path, protocol):
    with (tmp_path / "old").open("wb") as file:
        Python2Pickler(file, protocol).dump(SUBJECT)
    data = (tmp_path / "old").read_bytes().replace(b"numpy._core", b"numpy.core")
    assert_is_the_subject(read(tmp_path, data, "renamed.dat"))


def test_labels_that_do_not_fit_the_signal_are_remarked_on(tmp_path):
    recording = read(tmp_path, pickle.dumps({**SUBJECT, "label": np.full(3, 70.0)}))
    assert "3 values but the signal has 7 windows" in notes(recording)


def test_excerpt_is_joined_from_its_windows(tmp_path):
    rows = np.vstack([BVP[::2].T, ACC.T])
    windows = np.array([rows[:, start : start + 256] for start in range(0, 385, 64)])
    recording = read(
        tmp_path, pickle.dumps({"X": windows, "y": np.full((7, 1), 72.0), "activity": np.full(7, 2)})
    )
    np.testing.assert_array_equal(np.vstack([recording.ppg, recording.accel_g]), rows)
    assert (recording.rate_hz, recording.activities) == (32, (Span(3, 17, "stairs"),))
    with pytest.raises(InputError, match="do not overlap"):
        read(tmp_path, pickle.dumps({"X": windows[::2]}))


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_pickle_that_calls_a_function_is_refused_unrun(tmp_path, protocol):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    for content in (MakesFolder(), {**SUBJECT, "subject": MakesFolder()}):
        with pytest.raises(InputError, match=r"mkdir.*not allowed"):
            read(tmp_path, pickle.dumps(content, protocol), "S1.pkl")
    assert not (tmp_path / "made").exists()


REFUSED = {
    "objects": (pickle.dumps({"X": np.array([None, 1])}), "other than numbers"),
    "other data": (pickle.dumps({"a": 1}), "not PPG-DaLiA"),
    "cut short": (pickle.dumps(SUBJECT)[:5000], "cut short"),
    "huge memo index": (b"\x80\x02}r\xff\xff\xff\x7f.", "not PPG-DaLiA"),
    "huge byte array": (b"\x80\x05\x96" + struct.pack("<Q", 2**62) + b".", "memory|cut short"),
    "key that never hashes": (b"\x80\x02})" + b"2\x86" * 200 + b"Ns.", "damaged"),
    "altered stand-in": (b"\x80\x02cnumpy\ndtype\n}b.", "not allowed"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_other_pickles_are_refused(tmp_path, case):
    with pytest.raises(InputError, match=REFUSED[case][1]):
        read(tmp_path, REFUSED[case][0], "S1.pkl")


@given(st.integers(2, 400), st.integers(0, 255))
def test_a_damaged_pickle_loads_whole_or_is_refused(tmp_path_factory, position, byte):
    data = bytearray(pickle.dumps(SUBJECT, 4))
    data[position] = byte
    with suppress(InputError):
        assert np.isfinite(read(tmp_path_factory.getbasetemp(), bytes(data)).ppg).all()
