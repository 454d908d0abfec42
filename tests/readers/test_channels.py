"""Among columns that look alike, the PPG, the acceleration and the reference are the right ones."""

import numpy as np
import pytest

from ppgrig.errors import InputError
from ppgrig.recordings.readers import find_recordings, read_recording
from tests.readers import made_up
from tests.readers.made_up import START_S, stamp, text, wrist, write
from tests.readers.tables import as_text, notes, read
from tests.readers.test_evidence import NOISE, PPG, SIGNAL, N, T, X, Y, Z, assert_ppg, headless
from tests.readers.test_references import BEATS, TRUE_BPM, ecg, watch

DARK = np.rint(400 + 5 * NOISE)
COUNTS = np.rint(SIGNAL.accel_g * 4096)
PLAIN = {"time": T, "ppg": PPG}


def axes(form, rows, letters="xyz"):
    return {form.format(letter): row for letter, row in zip(letters, rows, strict=True)}


@pytest.mark.parametrize(
    "columns",
    [
        {"ppg_led_current": 20 + N // 500, "ppg": PPG},
        {"ppg_sqi": np.abs(NOISE), "ppg_raw": PPG},
        {"ppg_count": N, "ppg_value": PPG},
        {"PPG_SampleRate": 50 + 0 * N, "PPG": PPG},
        {"PPG_Red": DARK, "PPG_Green": PPG},
        {"green": DARK, "ir": PPG},
    ],
    ids=" ".join,
)
def test_the_first_channel_is_one_with_a_pulse(tmp_path, columns):
    assert_ppg(read(tmp_path, {"time": T} | columns))


def test_numbered_channels_keep_their_order(tmp_path):
    recording = read(tmp_path, {"time": T, "ppg": DARK, "ppg2": PPG})
    np.testing.assert_array_equal(recording.ppg, [DARK, PPG])


def test_an_ecg_is_not_played_for_being_the_only_signal(tmp_path):
    with pytest.raises(InputError, match="looks like an ECG"):
        read(tmp_path, {"value": ecg(250)}, rate_hz=250)
    assert read(tmp_path, {"value": ecg(250)}, rate_hz=250, ppg_column="value").rate_hz == 250


def test_a_lone_signal_with_no_pulse_is_doubted_and_if_long_asked_about(tmp_path):
    drift = np.random.default_rng(2).normal(size=7000).cumsum().round(2) + 900
    assert "shows no pulse" in notes(read(tmp_path, {"value": drift[:2000]}, rate_hz=50))
    with pytest.raises(InputError, match="shows no pulse at 50 Hz"):
        read(tmp_path, {"value": drift}, rate_hz=50)


@pytest.mark.parametrize("count", [2, 3])
def test_signals_that_take_turns_in_one_column_are_refused(tmp_path, count):
    values = np.column_stack([PPG * (k + 1) for k in range(count)]).ravel()
    with pytest.raises(InputError, match=f"holds {count} signals in turn"):
        read(tmp_path, headless(values), rate_hz=50)


ACCELERATIONS = {
    "counts before calibrated": axes("acc_{}_raw", COUNTS + 900) | axes("acc_{} [g]", SIGNAL.accel_g),
    "the chest's first": axes("chest_acc_{}", (Z, X, Y)) | axes("wrist_acc_{}", SIGNAL.accel_g),
    "without gravity first": axes("linear_acc_{}", (X, X, X)) | axes("acc_{}", SIGNAL.accel_g),
    "g_x is a gyroscope": axes("a_{}", SIGNAL.accel_g * 9.80665) | axes("g_{}", (NOISE, NOISE, NOISE)),
    "numbered": axes("acc_{}", SIGNAL.accel_g, "012"),
    "an MPU-6050 sketch's": axes("Ac{}", COUNTS, "XYZ"),
    "zero at half scale": axes("acc_{}", COUNTS + 32768),
    "written as unsigned": axes("acc_{}", COUNTS % 65536),
}


@pytest.mark.parametrize("name", ACCELERATIONS)
def test_acceleration(tmp_path, name):
    recording = read(tmp_path, PLAIN | ACCELERATIONS[name])
    np.testing.assert_allclose(recording.accel_g, SIGNAL.accel_g, atol=0.003)


def test_acceleration_with_an_unknown_offset_is_asked_about(tmp_path):
    columns = PLAIN | axes("acc_{}", np.rint(335 + 67 * SIGNAL.accel_g))
    with pytest.raises(InputError, match=r"Subtract that offset.*--accel none"):
        read(tmp_path, columns)
    assert_ppg(read(tmp_path, columns, accel="none"))


@pytest.mark.parametrize("form", ["quat_{}", "pos_{}", "angular_velocity_{}", "Magnetic field {}", "{} [uT]"])
def test_another_vector_of_steady_size_is_no_acceleration(tmp_path, form):
    assert read(tmp_path, PLAIN | axes(form, SIGNAL.accel_g)).accel_g is None


@pytest.mark.parametrize("name", ["compass.csv", "orientation.csv"])
def test_nor_is_its_file(tmp_path, name):
    write(tmp_path, {name: as_text({"time": T} | axes("{}", SIGNAL.accel_g))})
    assert read(tmp_path, PLAIN, "ppg.csv").accel_g is None


def test_nor_is_filtered_light(tmp_path):
    swing = (PPG - 9000) / 300
    assert read(tmp_path, headless(T, PPG, swing, 0.7 * swing, 0.5 * swing), ppg_column="2").accel_g is None


def test_a_faster_accelerometer_with_no_stamps_is_joined_by_its_length(tmp_path):
    write(tmp_path, {"S1_acc.txt": headless(*np.repeat(SIGNAL.accel_g, 2, axis=1))})
    recording = read(tmp_path, headless(PPG), "S1_ppg.txt", rate_hz=50)
    np.testing.assert_array_equal(recording.accel_g, SIGNAL.accel_g)


@pytest.mark.parametrize(
    "names",
    ["hr hrconf", "BPM AvgBPM", "bpm ibi", "hr_calc", "resp_bpm", "max_hr", "hr accuracy"],
)
def test_rates_that_are_no_reference(tmp_path, names):
    assert read(tmp_path, PLAIN | dict.fromkeys(names.split(), 72 + 0 * N)).reference_bpm is None


@pytest.mark.parametrize(("third", "is_reference"), [("temp", False), ("green", True)])
def test_a_rate_beside_only_red_and_infrared_is_the_oximeters(tmp_path, third, is_reference):
    columns = {"time": T, "red": PPG, "ir": PPG, third: PPG, "hr": 72 + 0 * N}
    recording = read(tmp_path, columns, ppg_column="ir")
    assert (recording.reference_bpm is not None) == is_reference == ("--reference none" in notes(recording))


@pytest.mark.parametrize("name", ["hrm.csv", "walk_results.csv", "watch_hr.csv"])
def test_files_of_rates_that_are_no_reference(tmp_path, name):
    write(tmp_path, {name: as_text({"time": N[:32], "hr": 72 + N[:32] % 2})})
    recording = read(tmp_path, PLAIN, "ppg.csv")
    assert recording.reference_bpm is None
    assert f"{name} seems to be the device's own" in notes(recording)


LATER = [(at_s, rr_s) for at_s, rr_s in BEATS if at_s > 0]
STRAPS = {
    "2023-11-14 22-13-20.txt": text(
        f"{rr_s * 1000 + n % 2 * 10 - 5:.0f}" for n, (_, rr_s) in enumerate(LATER)
    ),
    "rr.csv": text("time_s,rr_1024", (f"{START_S + at_s:.3f},{rr_s * 1024:.0f}" for at_s, rr_s in LATER)),
    "strap.csv": text(
        "time_s,max_hr,hr", (f"{START_S + at_s:.1f},190,{60 / rr_s:.1f}" for at_s, rr_s in LATER)
    ),
}


@pytest.mark.parametrize("name", STRAPS)
def test_straps(tmp_path, name):
    recording = read(write(tmp_path, {name: STRAPS[name]}), watch())
    np.testing.assert_allclose(recording.reference_bpm, TRUE_BPM, atol=1)
    assert find_recordings(tmp_path) == [tmp_path / "walk.csv"]


def test_a_monitors_lead_is_an_ecg(tmp_path):
    np.testing.assert_allclose(read(tmp_path, watch(125) | {" II": ecg(125)}).reference_bpm, TRUE_BPM, atol=1)


CLOCKS = {
    "seconds and their part": {"sec": START_S + N // 50, "nsec": N % 50 * 20_000_000},
    "seconds of the minute": {"Second": (40 + N // 50) % 60, "Millisecond": N % 50 * 20},
    "no colons": {"time": [stamp(t + 25, "%H%M%S") for t in T]},
    "zero until it is set": {"time": np.where(N % 10, 0, START_S + T)},
    "bursts down a slow line": {"time": N // 50 + N % 50 * 0.013},
}


@pytest.mark.parametrize("name", CLOCKS)
def test_clocks(tmp_path, name):
    assert_ppg(read(tmp_path, CLOCKS[name] | {"ppg": PPG}))


def test_spells_of_sampling_keep_their_pauses(tmp_path):
    kept = (N % 100 < 80) | (N > 1500)
    recording = read(tmp_path, {"time": T[kept], "ppg": PPG[kept]})
    np.testing.assert_array_equal(recording.ppg[0, kept], PPG[kept])


def test_a_rate_below_a_title_in_comments(tmp_path):
    assert_ppg(read(tmp_path, text("# Simple Text Format", "# Sampling Rate (Hz):= 50.00") + headless(PPG)))


def test_a_row_of_sample_counts_is_no_sample(tmp_path):
    assert_ppg(read(tmp_path, text("sec,CH1", f",{N.size}") + headless(T, PPG)))


MATLAB = {
    "nested structs": lambda ppg: {"data": {"ppg": {"v": ppg, "fs": 25}, "ekg": {"v": ecg(250), "fs": 250}}},
    "rates of their own": lambda ppg: {"ppg": ppg, "fs_ppg": 25, "ecg": ecg(250)},
    "rates in a struct": lambda ppg: {
        "signal": {"pleth": {"y": ppg}, "ecg": {"y": ecg(250)}},
        "param": {"samplingrate": {"ecg": 250, "pleth": 25}},
    },
}


@pytest.mark.parametrize("name", MATLAB)
def test_matlab_signals_of_different_lengths(tmp_path, name):
    recording = read(tmp_path, made_up.mat(**MATLAB[name](watch()["ppg"])), "a.mat")
    assert_ppg(recording, 25, watch()["ppg"])
    np.testing.assert_allclose(recording.reference_bpm, TRUE_BPM, atol=1)


def test_matlab_acceleration_at_its_own_rate_and_a_bare_fs_beside_it(tmp_path):
    file = made_up.mat(ppg=PPG, acc=np.repeat(SIGNAL.accel_g, 2, axis=1), Fs=100)
    with pytest.raises(InputError, match="--rate HZ"):
        read(tmp_path, file, "a.mat")
    np.testing.assert_array_equal(read(tmp_path, file, "a.mat", rate_hz=50).accel_g, SIGNAL.accel_g)


def opensignals(sensors, labels):
    rows = (f"{n % 16}\t0\t{2 * p}\t{p}\t" for n, p in enumerate(wrist(100).ppg))
    return made_up.opensignals(["nSeq", "I1", "A1", "A2"], sensors, rows, label=labels)


@pytest.mark.parametrize(
    ("sensors", "labels"), [(["EDABITREV", "RAW"], ["A1", "A2"]), (["RAW", "RAW"], ["EMG", "BVP"])]
)
def test_opensignals_sensors_and_labels_name_the_ppg(tmp_path, sensors, labels):
    assert_ppg(read(tmp_path, opensignals(sensors, labels), "a.txt"), 100, wrist(100).ppg)


def test_opensignals_with_no_light_sensor_is_refused(tmp_path):
    with pytest.raises(InputError, match="no column looks like a PPG"):
        read(tmp_path, opensignals(["EMGBIT", "RESPIRATION"], ["A1", "A2"]), "a.txt")


def test_emotibit_streams_whose_values_are_headed_data(tmp_path):
    files = {
        name.split("/")[-1]: content.replace(f",{name[-6:-4]}\n", ",Data\n", 1)
        for name, content in made_up.emotibit_parsed().items()
    }
    assert_ppg(read_recording(write(tmp_path, files)), 25, wrist(25).ppg)


def polar(header, *columns):
    rows = (
        f"{stamp(t, '%Y-%m-%dT%H:%M:%S')};{6e17 + t * 1e9:.0f};" + ";".join(map(str, rest))
        for t, *rest in zip(T, *columns, strict=True)
    )
    return text(f"Phone timestamp;sensor timestamp [ns];{header}", rows)


@pytest.mark.parametrize("header", ["channel 0", "ppg0"])
@pytest.mark.parametrize(("device", "has_accel"), [("Sense", True), ("H10", False)])
def test_a_polar_straps_acceleration_is_not_the_armbands(tmp_path, header, device, has_accel):
    write(tmp_path, {f"Polar_{device}_ACC.txt": polar("X [mg];Y [mg];Z [mg]", *SIGNAL.accel_g * 1000)})
    recording = read(tmp_path, polar(header, PPG), "Polar_Sense_PPG.txt")
    assert_ppg(recording)
    assert (recording.accel_g is not None) == has_accel
