"""The formats of data sets and devices, written here from their published layouts."""

import sys
import zipfile

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import find_recordings, limits, read_recording, recording_hash
from ppgrig.recordings.readers.nrf_connect import notifications
from tests.readers.tables import as_text, assert_twins, clean_columns, notes, pulse, read, with_time

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # from wfdb's writers

START_S = 1_642_471_872  # 02:11:12 UTC
SPC_ROWS = np.vstack(
    [pulse(np.arange(2500) / 125) * k for k in (1, 2)] + [np.full(2500, g) for g in (0, 0.5, 1)]
)
SPC_BPM = np.arange(70.0, 77.0)


def save(path, **variables):
    path.parent.mkdir(exist_ok=True)
    savemat(path, variables, do_compression=True)
    return path


@pytest.mark.parametrize(
    ("signal", "reference", "ecg_rows"),
    [
        ("Training_data/DATA_01_TYPE01.mat", "Training_data/DATA_01_TYPE01_BPMtrace.mat", 1),
        ("Extra/DATA_S04_T01.mat", "Extra/BPM_S04_T01.mat", 1),
        ("TestData/TEST_S01_T01.mat", "TrueBPM/True_S01_T01.mat", 0),
        ("flat/TEST_S01_T01.mat", "flat/true_s01_t01.mat", 0),
    ],
)
def test_spc_layouts(tmp_path, signal, reference, ecg_rows):
    path = save(tmp_path / signal, sig=np.vstack([np.zeros((ecg_rows, 2500)), SPC_ROWS]))
    assert read_recording(path).reference_bpm is None
    hash_alone = recording_hash(path, ReadOptions())
    save(tmp_path / reference, BPM0=SPC_BPM[:, np.newaxis])
    recording = read_recording(path)
    np.testing.assert_array_equal(np.vstack([recording.ppg, recording.accel_g]), SPC_ROWS)
    np.testing.assert_array_equal(recording.reference_bpm, SPC_BPM)
    assert (recording.rate_hz, recording.data_set, find_recordings(tmp_path)) == (125, "SPC 2015", [path])
    assert recording_hash(path, ReadOptions()) != hash_alone
    with pytest.raises(InputError, match="reference in bpm"):
        read_recording(tmp_path / reference)


@pytest.mark.parametrize(("samples", "expected_dps"), [(1000, [0, -2, 20]), (999, None)])
def test_bami_s_gyroscope_is_played_if_it_is_whole(tmp_path, samples, expected_dps):
    ppg = np.tile(pulse(np.arange(1000) / 50), (3, 1)).astype(np.uint16)
    counts = np.tile([[32768], [32637], [34078]], 1000).astype(np.uint16)
    path = save(tmp_path / "a", sigPPG=ppg, sigAcc=counts, sigGyro=counts[:, :samples])
    gyro_dps = read_recording(path).gyro_dps
    assert (None if gyro_dps is None else list(gyro_dps[:, -1])) == expected_dps


def test_bami(tmp_path):
    ppg = np.tile(pulse(np.arange(1000) / 50), (3, 1)).astype(np.uint16)
    counts = np.tile([[32768], [28672], [36864]], 1000).astype(np.uint16)
    beats_s = np.arange(0.5, 20, 0.5)
    first = save(
        tmp_path / "a", sigPPG=ppg, sigAcc=counts, timeECG=beats_s, bpmECG=np.where(beats_s < 8, 120, 60)
    )
    recording = read_recording(first)
    np.testing.assert_array_equal(recording.accel_g[:, 0], [0, -1, 1])
    np.testing.assert_array_equal(recording.reference_bpm, [120, 105, 90, 75, 60, 60, 60])
    second = save(
        tmp_path / "b", rawPPG=ppg, rawAcc=counts, bpm_ecg=[40.0] + [90.0] * 5, bpm_proposed=[1.0] * 6
    )
    np.testing.assert_array_equal(read_recording(second).reference_bpm, [np.nan, 90, 90, 90, 90, 90, np.nan])


def test_matlab_vectors_are_a_table(tmp_path):
    columns = clean_columns()
    path = save(tmp_path / "mine.mat", **columns, subject=7)
    save(tmp_path / "rates.mat", bpm=np.full(300, 70.0))
    save(tmp_path / "picture.mat", pixels=np.ones((9, 9)))
    assert find_recordings(tmp_path) == [path]
    assert_twins(read_recording(path), read(tmp_path, columns))
    with pytest.raises(InputError, match="none is a vector"):
        read_recording(tmp_path / "picture.mat")


def test_a_cut_matlab_file_is_found_and_refused(tmp_path):
    path = save(tmp_path / "DATA_01.mat", sig=SPC_ROWS)
    path.write_bytes(path.read_bytes()[:300])
    assert find_recordings(tmp_path) == [path]
    with pytest.raises(InputError, match="cut short"):
        read_recording(path)


def strap_log(first_s, count=30):
    clock = (
        f"{t // 3600 % 24:02}:{t // 60 % 60:02}:{t % 60:02}.500" for t in range(first_s, first_s + count)
    )
    uuid = "00002a37-0000-1000-8000-00805f9b34fb"
    return "".join(
        f"I\t{time}\tNotification received from {uuid}, value: (0x) 10-52-E7-02\n"
        f'A\t{time}\t"Heart Rate Measurement: 82 bpm,\nSensor Contact Not Supported" received\n'
        for time in clock
    )


def e4_files(start_s=START_S):
    return {
        "BVP.csv": f"{start_s}.00\n64.000000\n" + "".join(f"{v}\n" for v in pulse(np.arange(2560) / 64)),
        "ACC.csv": f"{start_s}.0, {start_s}.0, {start_s}.0\n32.0, 32.0, 32.0\n" + "-32,0,64\n" * 1280,
        "HR.csv": f"{start_s}.000000\n1.000000\n" + "80.00\n" * 300,
        "EDA.csv": f"{start_s}.000000\n4.000000\n" + "0.31\n" * 300,
        "IBI.csv": f"{start_s}.000000, IBI\n" + "".join(f"{t}.5,0.8\n" for t in range(300)),
        "tags.csv": "".join(f"{start_s + t}.25\n" for t in range(5)),
        "info.txt": "Sampled at 64 Hz.\n",
    }


def write_all(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    ("start_s", "log_start_s", "zone"),
    [(START_S, 36_682, "UTC+8:00"), (START_S, 27_682, "UTC+5:30"), (START_S + 10_108, 86_390, "UTC-5:00")],
)
def test_e4_with_a_strap_log_in_any_zone(tmp_path, zipped, start_s, log_start_s, zone):
    files = e4_files(start_s) | {"strap.txt": strap_log(log_start_s)}
    path = write_zip(tmp_path / "ride.zip", files) if zipped else write_all(tmp_path / "ride", files)
    recording = read_recording(path)
    assert (find_recordings(tmp_path), recording.name, recording.rate_hz) == ([path], "ride", 64)
    np.testing.assert_array_equal(recording.ppg, [pulse(np.arange(2560) / 64)])
    np.testing.assert_array_equal(recording.accel_g[:, -1], [-0.5, 0, 1])
    np.testing.assert_array_equal(recording.reference_bpm, [np.nan] * 2 + [82] * 15)
    assert zone in notes(recording)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: f"Ride 2\n\n{text}",
        lambda text: "".join(f'"{line}"\n' for line in text.splitlines()),
        lambda text: text.replace(f"{START_S}.00", "1.642471872E+09"),
    ],
)
def test_e4_saved_again_keeps_its_rate(tmp_path, resave):
    recording = read(tmp_path, resave(e4_files()["BVP.csv"]), "BVP.csv")
    assert (recording.rate_hz, recording.duration_s) == (64, 40)


def test_notifications_keep_payload_and_printed_rate():
    (entry,) = notifications(strap_log(3661, count=1))
    assert (entry.time_of_day_s, entry.payload, entry.printed_bpm) == (3661.5, b"\x10\x52\xe7\x02", 82)


def test_a_dated_table_takes_the_log_beside_it(tmp_path):
    columns = clean_columns()
    del columns["hr_bpm"]
    (tmp_path / "strap.txt").write_text(strap_log(36_000))
    stamps = [f"2024-03-05 10:00:{t:06.3f}" for t in columns["time_s"]]
    np.testing.assert_array_equal(read(tmp_path, with_time(columns, "time", stamps)).reference_bpm, [82] * 7)
    with pytest.raises(InputError, match="log of heart rates"):
        read_recording(tmp_path / "strap.txt")


def test_a_zip_writes_nothing_whatever_its_names(tmp_path, monkeypatch):
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    files = {f"../{name}": text for name, text in e4_files().items()} | {str(tmp_path / "escaped"): "x"}
    path = write_zip(tmp_path / "inner" / "ride.zip", files)
    assert read_recording(path).duration_s == 40
    assert sorted(tmp_path.rglob("*")) == [path.parent, path]


def test_a_zip_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_recording(write_zip(tmp_path / "bomb.zip", {"BVP.csv": "0\n" * 600_000}))


@pytest.mark.parametrize("title", ["", "sep=;\n"])
def test_polar_streams_meet_on_the_sensor_clock(tmp_path, title):
    def log(header, rate_hz, start_s, cells):
        times_s = start_s + np.arange(20 * rate_hz) / rate_hz
        rows = (f"2022-04-25T11:39:36.029;{7 * 10**17 + round(t * 1e9)};{cells(t)}\n" for t in times_s)
        return f"{title}Phone timestamp;sensor timestamp [ns];{header}\n" + "".join(rows)

    files = {
        "a_PPG.txt": log("channel 0;channel 1;channel 2;ambient", 55, 1, lambda t: f"{pulse(t)};2;3;-600;"),
        "a_ACC.txt": log("X [mg];Y [mg];Z [mg]", 52, 0, lambda t: f"{500 * (t >= 11)};0;1000"),
        "a_GYRO.txt": log("X [dps];Y [dps];Z [dps]", 52, 0, lambda t: "1;2;3"),
        "a_HR.txt": "Phone timestamp;HR [bpm]\n" + "2022-04-25T11:39:02.323;66\n" * 300,
    }
    assert find_recordings(write_all(tmp_path, files)) == [tmp_path / "a_PPG.txt"]
    recording = read_recording(tmp_path / "a_PPG.txt")
    assert (recording.rate_hz, recording.ppg.shape, recording.reference_bpm) == (55, (3, 1100), None)
    np.testing.assert_array_equal(recording.accel_g[0, [549, 551]], [0, 0.5])


@pytest.mark.parametrize("acceleration_every", [2, 400, None])
def test_banglejs_events(tmp_path, acceleration_every):
    lines = [" Time,Acc_x,Acc_y,Acc_z,HRM_b,HRM_c,HRM_r,HRM_f,PPG_r,PPG_o,BTHRM"]
    for row in range(500):
        ms, offset = 1_654_529_604_000 + 40 * row, 300 * (row > 250)
        lines.append(f" {ms}.25,,,,,,0,0,{pulse(row / 25) - offset},{offset},")
        if acceleration_every and row % acceleration_every == 0:
            lines.append(f" {ms + 1}.5,0.25,0,-1,,,,,,,,")
        if row % 25 == 0:
            lines += [f" {ms + 2},,,,60,33,,,,", f" {ms + 3},,,,,,,,,,{88 * (row > 0)}"]
    recording = read(tmp_path, "\n".join(lines))
    np.testing.assert_allclose(recording.ppg, [pulse(np.arange(500) / 25)])
    np.testing.assert_array_equal(recording.reference_bpm, [88] * 7)
    assert recording.accel_g[0, -1] == 0.25 if acceleration_every else recording.accel_g is None


def test_banglejs_at_50_hz_under_a_title(tmp_path):
    rows = (
        f"{1_654_529_604_000 + 20 * row},,,,,,{pulse(row / 50)},0,undefined,undefined,\n"
        for row in range(500)
    )
    header = "Time,Acc_x,Acc_y,Acc_z,HRM_b,HRM_c,HRM_r,HRM_f,PPG_r,PPG_o,BTHRM\n"
    recording = read(tmp_path, f"Evening\n\n{header}" + "".join(rows))
    assert (recording.data_set, recording.rate_hz) == ("Bangle.js", 50)
    np.testing.assert_allclose(recording.ppg, [pulse(np.arange(500) / 50)])


def test_edf_channels_at_their_own_rates(tmp_path):
    ppg = pulse(np.arange(2000) / 100)
    signals = [edfio.EdfSignal(np.zeros(4000), 200, label="ECG II"), edfio.EdfSignal(ppg, 100, label="Pleth")]
    for axis in "XYZ":
        signals.append(edfio.EdfSignal(np.full(500, 500.0), 25, label=f"Acc {axis}", physical_dimension="mg"))
    edfio.Edf([*signals, edfio.EdfSignal(np.full(20, 72.0), 1, label="HR")]).write(tmp_path / "night.rec")
    recording = read_recording(tmp_path / "night.rec")
    np.testing.assert_allclose(recording.ppg, [ppg], atol=0.01)
    np.testing.assert_allclose(recording.accel_g, np.full((3, 2000), 0.5))
    np.testing.assert_allclose(recording.reference_bpm, [72] * 7)
    assert read_recording(tmp_path / "night.rec", ReadOptions(ppg_column="ecg ii")).rate_hz == 200


def test_wfdb_record_with_beat_annotations(tmp_path, monkeypatch):
    import wfdb

    ppg = pulse(np.arange(2500) / 125)
    signals = np.column_stack([np.sin(np.arange(2500)), ppg])
    wfdb.wrsamp(
        "walk", 125, ["mV", "NU"], ["II", "PLETH"], signals, fmt=["16", "16"], write_dir=str(tmp_path)
    )
    wfdb.wrann("walk", "atr", np.arange(50, 2500, 100), ["N"] * 25, write_dir=str(tmp_path))
    assert find_recordings(tmp_path) == [tmp_path / "walk.hea"]
    for name in ("walk.hea", "walk.dat"):
        recording = read_recording(tmp_path / name)
        np.testing.assert_allclose(recording.ppg, [ppg], atol=0.01)
        np.testing.assert_allclose(recording.reference_bpm, [75] * 7)
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(InputError, match=r"ppgrig\[wfdb\]"):
        read_recording(tmp_path / "walk.hea")


def test_wfdb_record_in_segments_is_one_recording(tmp_path):
    import wfdb

    ppg = pulse(np.arange(2500) / 125)
    for name, part in zip(("part1", "part2"), np.split(ppg[:, np.newaxis], 2), strict=True):
        wfdb.wrsamp(name, 125, ["NU"], ["PLETH"], part, fmt=["16"], write_dir=str(tmp_path))
    (tmp_path / "night.hea").write_text("night/2 1 125 2500\npart1 1250\npart2 1250\n")
    assert find_recordings(tmp_path) == [tmp_path / "night.hea"]
    np.testing.assert_allclose(read_recording(tmp_path / "night.hea").ppg, [ppg], atol=0.01)


def test_a_folder_gives_its_recordings_and_nothing_else(tmp_path):
    columns = clean_columns()
    files = {
        "S10.csv": as_text(columns),
        "S2.txt": as_text({"signal": columns["ppg"]}),
        "broken.csv": "time_s,ppg\n",
        "README.md": as_text(columns),
        "notes.txt": "Recorded on 5 March 2024.\nSubject 2 sneezed.\n",
        "._S10.csv": as_text(columns),
        "S2_reference.csv": as_text({name: columns[name] for name in ("time_s", "hr_bpm")}),
        "S2_motion.csv": as_text({name: columns[name] for name in ("time_s", "ax_g", "ay_g", "az_g")}),
        "S1_activity.csv": "# SUBJECT_ID, S1\n# NO_ACTIVITY, 0\n# BASELINE, 81\n",
        "subjects.csv": "id,age,steps\n1,34,8000\n2,28,9500\n3,41,300\n",
        "S1.pkl": "(dp0\n.",
    }
    write_zip(write_all(tmp_path, files) / "S1_E4.zip", e4_files())
    assert [path.name for path in find_recordings(tmp_path)] == ["broken.csv", "S1.pkl", "S2.txt", "S10.csv"]


@pytest.mark.parametrize("between", [",", ";", '"\t"'])
def test_an_nrf_connect_log_that_a_spreadsheet_saved(between):
    event = "Notification received from 00002a37-0000-1000-8000-00805f9b34fb, value: (0x) 00-52"
    (found,) = notifications(between.join(["I", "00:01:02.500", event]))
    assert (found.time_of_day_s, found.bpm) == (62.5, 82)
