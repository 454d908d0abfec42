"""What is refused says why, and names the flag that settles it."""

import os

import numpy as np
import pytest

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import limits, read_recording
from ppgrig.scenarios.catalog import find_scenarios
from tests.readers.tables import as_text, clean_columns, notes, pulse, read

COLUMNS = clean_columns()
TEXT = as_text(COLUMNS)
T_S, PPG = COLUMNS["time_s"], COLUMNS["ppg"]
RATES_BPM = (80 + np.cumsum(np.random.default_rng(5).normal(0, 0.5, 1000))).round()

REFUSED = {
    "no rate": ({"ppg": PPG}, {}, "no time column.*--rate"),
    "row numbers": ({"time": np.arange(1000), "ppg": PPG}, {}, "counts the rows.*--rate"),
    "stopped clock": ({"time_s": T_S * 0, "ppg": PPG}, {}, "does not advance.*--rate"),
    "rate against the stamps": (TEXT, {"rate_hz": 100}, "give 50 Hz, but --rate is 100"),
    "impossible rate": ({"ppg": PPG}, {"rate_hz": float("nan")}, "rate of nan Hz"),
    "ms headed as s": ({"time_s": T_S * 1000, "ppg": PPG}, {}, "0.05 Hz.*unit of its time column"),
    "two candidates": ({"time_s": T_S, "left": PPG, "right": PPG}, {}, "--ppg.*left, right"),
    "misspelt column": (TEXT, {"ppg_column": "pgg"}, "Did you mean 'ppg'"),
    "time as the PPG": (TEXT, {"ppg_column": "1"}, "time column"),
    "bpm once a second": ({"time_s": np.arange(1000), "ppg": RATES_BPM}, {}, "heart rates in bpm"),
    "bpm with a rate": ({"ppg": RATES_BPM}, {"rate_hz": 32}, "heart rates in bpm"),
    "bpm held": ({"time_s": T_S, "ppg": 70 + T_S // 1}, {}, "heart rates in bpm"),
    "bpm interpolated": ({"time_s": T_S, "ppg": 80 + 9 * np.sin(T_S / 5)}, {}, "heart rates in bpm"),
    "bpm by name": ({"time_s": T_S, "heart_rate": RATES_BPM}, {}, "heart rates in bpm"),
    "bpm picked": (TEXT, {"ppg_column": "hr_bpm"}, "heart rates in bpm"),
    "text in a cell": (TEXT.replace("\n2.0,", "\n2.0,x"), {}, "line 102, column 'ppg': 'x.*not a number"),
    "text in the second row": (TEXT.replace("\n0.02,", "\n0.02,x"), {}, "line 3, column 'ppg'"),
    "a spreadsheet's error": (TEXT.replace("\n2.0,", "\n#DIV/0!,"), {}, "line 102, column 'time_s'"),
    "units in an axis": ({**COLUMNS, "ax_g": ["0.1 g"] * 1000}, {}, "line 2, column 'ax_g': '0.1 g'"),
    "unknown form of time": ({"time": [f"{t} s" for t in T_S], "ppg": PPG}, {}, "'0.0 s' is neither.*--rate"),
    "minutes only": (
        {"time": [f"1/2/2024 9:0{t // 9.99 > 0:d}" for t in T_S], "ppg": PPG},
        {},
        "coarse.*--rate",
    ),
    "extra cell": (TEXT.replace("\n2.0,", "\n2.0,1,"), {}, "line 102 has more cells"),
    "clock reset": ({"time_s": T_S % 15, "ppg": PPG}, {}, "line 752.*goes back"),
    "no values": ({"time_s": T_S, "ppg": ["NaN"] * 1000}, {}, "PPG holds no values"),
    "one row": (TEXT[:80], {}, "too short"),
    "two seconds": ({"time_s": T_S[:100], "ppg": PPG[:100]}, {}, "too short: 2.00 s"),
    "header only": ("time_s,ppg\n", {}, "no rows"),
    "empty": ("", {}, "empty"),
    "binary": (bytes(range(256)) * 9, {}, "format is unknown"),
    "a year's gap": ({"time_s": T_S + 3e7 * (T_S > 10), "ppg": PPG}, {}, "hours, over the limit of 48"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_field_failure_24_message_names_the_file_and_the_cause(tmp_path, case):
    content, options, cause = REFUSED[case]
    with pytest.raises(InputError, match=rf"walk\.csv: .*{cause}"):
        read(tmp_path, content, **options)


def test_a_folders_rate_is_for_the_files_without_stamps(tmp_path):
    (tmp_path / "bare.csv").write_text(as_text({"ppg": PPG}))
    (tmp_path / "stamped.csv").write_text(TEXT)
    bare, stamped = (found.recording(32, 1) for found in find_scenarios(str(tmp_path), ReadOptions(100)))
    assert (bare.rate_hz, stamped.rate_hz) == (100, 50)
    assert "--rate 100 is not used" in notes(stamped)


def test_an_eight_bit_ppg_is_not_mistaken_for_bpm(tmp_path):
    noisy = (pulse(T_S) - 880 + np.random.default_rng(1).normal(0, 4, T_S.size)).round()
    np.testing.assert_array_equal(read(tmp_path, {"time_s": T_S, "ppg": noisy}).ppg, [noisy])


def test_a_raw_signal_headed_hr_is_the_ppg(tmp_path):
    recording = read(tmp_path, {"timer": T_S * 1000, "hr": PPG})
    assert (recording.rate_hz, recording.reference_bpm) == (50, None)


def test_field_failure_25_one_missing_value_is_bridged_and_located(tmp_path):
    recording = read(tmp_path, {**COLUMNS, "ppg": np.where(T_S == 2, np.nan, PPG)})
    assert recording.ppg[0, 100] == pytest.approx((PPG[99] + PPG[101]) / 2)
    assert "'ppg': 1, the first on line 102" in notes(recording)


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read_recording(tmp_path / "absent.csv")


@pytest.mark.parametrize("size_bytes", [limits.MAX_UNPACKED_BYTES + 1, limits.MAX_FILE_BYTES + 1])
def test_a_huge_file_is_refused_unread(tmp_path, size_bytes):
    path = tmp_path / "huge.csv"
    path.write_text(TEXT * 2)
    os.truncate(path, size_bytes)
    with pytest.raises(InputError, match="over the limit"):
        read_recording(path)


def test_limits_fit_a_day_at_500_hz_and_ppg_dalia():
    limits.check_length(24 * 3600 * 500, 500)
    limits.check_file_size(1_700_000_000)
    with pytest.raises(InputError, match="samples, over the limit"):
        limits.check_length(24 * 3600 * 1000, 1000)
