"""A table's columns and rate are guessed only on evidence. Without it the reader asks."""

import numpy as np
import pytest

from ppgrig.errors import InputError
from ppgrig.recordings.readers import find_recordings
from tests.readers import made_up
from tests.readers.made_up import START_S, text, wrist, write
from tests.readers.tables import as_text, notes, read

SIGNAL = wrist(50)
T, PPG, (X, Y, Z) = SIGNAL.t_s, SIGNAL.ppg, SIGNAL.accel_g
N = np.arange(T.size)
NOISE = np.random.default_rng(8).normal(size=T.size).round(3)


def headless(*columns):
    return as_text(dict(enumerate(columns))).partition("\n")[2]


def assert_ppg(recording, rate_hz=50, ppg=PPG):
    assert (recording.rate_hz, recording.gaps) == (rate_hz, ())
    np.testing.assert_array_equal(recording.ppg[0], ppg)


NO_ACCELERATION = {
    "a gas": as_text({"pleth_y": PPG, "co2_y": 1 + NOISE / 9, "ecg_y": NOISE}),
    "a gaze": as_text({"ppg": PPG, "gaze_x": 500 + 300 * NOISE, "gaze_y": 400 - 100 * NOISE}),
    "a position": as_text({"ppg": PPG, "pos_x": N * 0.1, "pos_y": N**2, "pos_z": 3 * NOISE}),
    "a magnetometer": as_text({"ppg": PPG, "mag_x": X, "mag_y": Y, "mag_z": Z}),
    "a counter and two pins": headless(PPG, N % 16, N // 300 % 2, 0 * N),
    "three pins": headless(PPG, N // 200 % 2, 1 + 0 * N, 0 * N),
    "light in the range of mg": headless(PPG, PPG // 15, PPG // 16, PPG // 17),
    "light in the range of g": headless(PPG, PPG / 15e3, PPG / 16e3, PPG / 17e3),
}


@pytest.mark.parametrize("name", NO_ACCELERATION)
def test_no_acceleration_is_invented(tmp_path, name):
    recording = read(tmp_path, NO_ACCELERATION[name], rate_hz=50, ppg_column="1")
    assert_ppg(recording)
    assert recording.accel_g is None


MOTION_ONLY = {
    "ACC.csv": as_text({"time": T, "x": X, "y": Y, "z": Z}),
    "walk.csv": as_text(
        {"time": T, "ax": X, "ay": Y, "az": Z, "abs": np.linalg.norm(SIGNAL.accel_g, axis=0)}
    ),
    "imu.csv": as_text({"time": T, "ax": X, "ay": Y, "az": Z, "gx": NOISE, "gy": -NOISE, "gz": NOISE}),
    "bare.csv": headless(T, X, Y, Z),
    "counts.csv": headless(T, *np.rint(SIGNAL.accel_g * 4096)),
    "acc_log.csv": as_text({"seq": N % 256, "t": T, "X": X, "Y": Y, "Z": Z, "n": NOISE}),
    "one axis.csv": as_text({"time": T, "acc_z": Z}),
    "size.csv": as_text({"time": T, "acceleration": Z}),
    "gyro.csv": as_text({"time": T, "x": NOISE, "y": NOISE[::-1], "z": -NOISE}),
}


@pytest.mark.parametrize("name", MOTION_ONLY)
def test_an_accelerometers_file_is_not_played(tmp_path, name):
    with pytest.raises(InputError, match="--ppg"):
        read(tmp_path, MOTION_ONLY[name], name)
    assert find_recordings(tmp_path) == []


@pytest.mark.parametrize("seed", range(1, 13))
def test_stamps_of_bursts_make_no_gaps(tmp_path, seed):
    assert_ppg(read(tmp_path, made_up.host_stamped_bursts(seed)), 100, wrist(100).ppg)


def test_a_true_loss_among_bursts_is_a_gap(tmp_path):
    recording = read(tmp_path, made_up.host_stamped_bursts(lost=np.s_[1500:1900]))
    (gap,) = recording.gaps
    assert (gap.start_s, gap.end_s) == pytest.approx((15, 19), abs=0.4)
    assert recording.duration_s == pytest.approx(32, abs=0.1)


@pytest.mark.parametrize("banner", [[], ["Sampling"], ["Initializing...", "Ready"], ["Place your finger"]])
@pytest.mark.parametrize("name", ["capture.txt", "capture.csv"])
def test_two_values_are_not_one_with_a_decimal_comma(tmp_path, banner, name):
    rows = (f"{300 + n % 7 // 3},{p}" for n, p in enumerate(PPG))
    assert_ppg(read(tmp_path, text(banner, rows), name, rate_hz=50, ppg_column="2"))


@pytest.mark.parametrize("per_unit", [100, 1000])
def test_one_value_with_a_decimal_comma_is_not_two(tmp_path, per_unit):
    rows = (f"{p / per_unit:.3f}".replace(".", ",") for p in PPG)
    assert_ppg(read(tmp_path, text("Wert", rows), rate_hz=50), ppg=PPG / per_unit)


@pytest.mark.parametrize("ppg", [PPG, PPG // 140, PPG - 9000, (PPG - 9000) / 10, PPG - PPG[0] + 64])
def test_a_unix_time_above_the_values_does_not_make_an_e4(tmp_path, ppg):
    content = text(str(START_S), map(str, ppg))
    assert_ppg(read(tmp_path, content, rate_hz=50), ppg=ppg)
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, content)


def test_an_e4_refuses_a_wrong_rate(tmp_path):
    with pytest.raises(InputError, match="64 Hz, but --rate is 50"):
        read(tmp_path, text(f"{START_S}.000000", "64.000000", map(str, PPG - 9000)), "BVP.csv", rate_hz=50)


STATEMENTS = [
    "# fs = 50",
    "% Fs: 50 Hz",
    "Sampling rate (Hz),50",
    "// sampled at 50Hz",
    "# sample_rate_hz=50",
]
STATEMENTS += [
    "SampleRate;50",
    "# Sampling interval: 20 ms",
    "# 50 Hz",
    "# ACC 100 Hz, PPG 50 Hz",
    "# dt=0.02 s",
]
STATED = {line: text(line, "ppg", map(str, PPG)) for line in STATEMENTS} | {
    "a column": as_text({"ppg": PPG, "fs": 50 + 0 * N}),
    "a heading": as_text({"PPG (50 Hz)": PPG}),
    "a summary": text("device,sample rate,gain", "watch,50,4", "ppg", map(str, PPG)),
    "Fs": made_up.mat(ppg=PPG, Fs=50.0),
    "samplingRate": made_up.mat(ppg=PPG, samplingRate=50),
    "a struct": made_up.mat(data={"ppg": PPG, "fs": 50}),
    "a matrix": made_up.mat(data=np.array([PPG, X, Y, Z]).T, fs=50),
}


@pytest.mark.parametrize("name", STATED)
def test_a_stated_rate_is_used_and_held_against_the_option(tmp_path, name):
    assert_ppg(read(tmp_path, STATED[name]))
    with pytest.raises(InputError, match="50 Hz, but --rate is 100"):
        read(tmp_path, STATED[name], rate_hz=100)
    assert read(tmp_path, STATED[name], rate_hz=100, time="none").rate_hz == 100


def test_the_rate_beside_a_matrix_named_as_in_spc_2015_is_used(tmp_path):
    assert_ppg(read(tmp_path, made_up.mat(sig=PPG, fs=50)))


@pytest.mark.parametrize(
    "line", ["# heart rate: 72", "# low-pass 10 Hz", "# baud rate 9600", "# notch at 50 Hz"]
)
def test_other_numbers_are_no_rate(tmp_path, line):
    with pytest.raises(InputError, match="none is ever assumed"):
        read(tmp_path, text(line, "ppg", map(str, PPG)))


@pytest.mark.parametrize(
    "units", ["s,mV,g,g,g", "[s],[a.u.],[g],[g],[g]", "sec,no_units,G,G,G", "'s','NU','g','g','g'"]
)
def test_a_row_of_units_leaves_the_names(tmp_path, units):
    recording = read(tmp_path, text("time,ppg,ax,ay,az", units) + headless(T, PPG, X, Y, Z), ppg_column="ppg")
    assert_ppg(recording)
    np.testing.assert_array_equal(recording.accel_g, SIGNAL.accel_g)


@pytest.mark.parametrize(
    "results",
    [["PPG_HR"], ["hr_est"], ["Heart Rate (bpm)", "HR Confidence (%)"], ["HR", "SpO2"], ["watch_bpm"]],
)
def test_the_devices_own_rate_is_a_reference_only_when_named(tmp_path, results):
    columns = {"time_s": T, "ppg": PPG} | dict.fromkeys(results, 95 + 0 * N)
    recording = read(tmp_path, columns)
    assert recording.reference_bpm is None
    assert "--reference" in notes(recording)
    np.testing.assert_array_equal(read(tmp_path, columns, reference=results[0]).reference_bpm, 95)


def buffers(size, form, header):
    rows = PPG[: PPG.size // size * size].reshape(-1, size)
    return text(header, (form(f"{n * size / 50}", list(map(str, row))) for n, row in enumerate(rows)))


BUFFERS = {
    "a list": buffers(5, lambda t, row: f'{t},"[{", ".join(row)}]"', "time,ppg"),
    "spaces": buffers(5, lambda t, row: f"{t},{' '.join(row)}", "time,ppg"),
    "bars": buffers(5, lambda t, row: f"{t},{'|'.join(row)}", "time,ppg"),
    "columns": buffers(4, lambda t, row: f"{t},{','.join(row)}", "time,ppg0,ppg1,ppg2,ppg3"),
    "no header": buffers(5, lambda t, row: f"{t},{','.join(row)}", []),
    "no time": buffers(25, lambda t, row: ",".join(row), []),
    "one heading": buffers(5, lambda t, row: f"{t},{','.join(row)}", "time,ppg"),
    "a log": buffers(5, lambda t, row: f"[{t}] ppg: {' '.join(row)}", []),
    "JSON": buffers(5, lambda t, row: f'{{"t": {t}, "ppg": [{", ".join(row)}]}}', []),
}


@pytest.mark.parametrize("name", BUFFERS)
def test_rows_of_buffers_are_refused(tmp_path, name):
    with pytest.raises(InputError, match="one sample in each row"):
        read(tmp_path, BUFFERS[name], rate_hz=50)


LAYOUTS = {
    "a footer": as_text({"time": T, "ppg": PPG}) + text("", "Summary", "samples,1600", "mean,9000.5", "END"),
    "empty columns": text("time,ppg,,,,", (f"{t},{p},,,," for t, p in zip(T, PPG, strict=True))),
    "a row with commas": ",".join(map(str, PPG)),
    "a printed list": str(PPG.tolist()),
    "a named row": text("ppg," + ",".join(map(str, PPG)), "ax," + ",".join(map(str, X))),
    "a header of numbers": text("0,1") + headless(T, PPG),
    "a data frame's header": text(",0") + headless(N, PPG),
    "a header of one number": text("0") + headless(PPG),
    "quoted times": text(
        '"Elapsed time","PLETH"', (f'"0:{t:06.3f}","{p}"' for t, p in zip(T, PPG, strict=True))
    ),
    "a start time below a title": text("Session", str(START_S)) + headless(PPG),
    "counted samples": text("'sample interval','PLETH'", "'0.020 sec','NU'") + headless(N, PPG),
    "a wrapping counter first": as_text(
        {"time_ticks": N * 655 % 65536, "timestamp": T + START_S, "ppg": PPG}
    ),
    "only a wrapping clock": as_text({"time_ms": (60_000 + 20 * N) % 65536, "ppg": PPG}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, name):
    assert_ppg(read(tmp_path, LAYOUTS[name], rate_hz=50))


@pytest.mark.parametrize(
    ("header", "channels", "has_accel"),
    [
        ("time,sensor,value", {"ppg": PPG, "ax": X, "ay": Y, "az": Z}, True),
        ("time,channel,value", {"red": PPG * 3, "green": PPG}, False),
        ("time,slot,ppg", {0: PPG, 1: PPG * 3}, False),
    ],
)
def test_channels_that_share_one_column_are_told_apart(tmp_path, header, channels, has_accel):
    rows = (f"{T[n]},{name},{values[n]}" for n in N for name, values in channels.items())
    recording = read(tmp_path, text(header, rows))
    assert_ppg(recording)
    np.testing.assert_array_equal(recording.accel_g, SIGNAL.accel_g if has_accel else None)


@pytest.mark.parametrize("flags", [N % 2, np.where(NOISE > 0, "ok", "motion"), 1 * (PPG > 9000)])
def test_a_flag_is_no_channel(tmp_path, flags):
    assert_ppg(read(tmp_path, {"time": T, "state": flags, "ppg": PPG}))


def test_a_shimmers_name_does_not_make_its_own_rate_a_reference(tmp_path):
    assert read(tmp_path, made_up.shimmer("Chest_ECG")).reference_bpm is None


def test_options_name_what_nothing_else_does(tmp_path):
    columns = {"a": Z * 8192, "b": PPG, "c": X * 8192, "d": T * 1000, "e": Y * 8192}
    recording = read(tmp_path, columns, ppg_column="b", time="d", accel="c,5,a", accel_unit="8192")
    assert_ppg(recording)
    np.testing.assert_array_equal(recording.accel_g, SIGNAL.accel_g)


def test_the_nearest_side_file_answers_and_an_option_overrules_it(tmp_path):
    columns = {"a": PPG, "b": PPG + 7}
    write(
        tmp_path, {"ppgrig.toml": 'read = { rate_hz = 50, ppg = "a" }', "set/own.ppgrig.toml": "read.ppg = 2"}
    )
    assert_ppg(read(tmp_path / "set", columns, "other.csv"))
    assert_ppg(read(tmp_path / "set", columns, "own.csv"), ppg=PPG + 7)
    assert_ppg(read(tmp_path / "set", columns, "own.csv", ppg_column="a", rate_hz=25), 25)
    write(tmp_path, {"ppgrig.toml": "read = { rate = 50 }"})
    with pytest.raises(InputError, match=r"ppgrig\.toml.*rate_hz"):
        read(tmp_path / "set", columns, "own.csv")


def test_a_health_bands_log(tmp_path):
    header = (
        "Time,Sample Count,Green Count,Green2 Count,IR Count,Red Count,X Axis Acceleration (g),"
        "Y Axis Acceleration (g),Z Axis Acceleration (g),Heart Rate (bpm),HR Confidence (%),RR (ms),SpO2 (%)"
    )
    rest = headless(
        T, N % 256, PPG, PPG + 5, PPG * 2, PPG * 3, X, Y, Z, 70 + 0 * N, 99 + 0 * N, 0 * N, 97 + 0 * N
    )
    recording = read(tmp_path, text(header) + rest)
    assert_ppg(recording)
    np.testing.assert_array_equal(recording.accel_g, SIGNAL.accel_g)
    assert recording.reference_bpm is None
