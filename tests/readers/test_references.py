"""The true heart rate: from a strap's file, a workout or an ECG, on whatever clock it was taken."""

import struct

import numpy as np
import pytest
from fitdecode.utils import compute_crc

from ppgrig.cli.inspect import inspect
from ppgrig.errors import InputError
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import find_recordings, read_recording, recording_hash
from tests.readers import made_up
from tests.readers.made_up import START_S, stamp, text, unix_ms, write
from tests.readers.tables import as_text, notes, read

DURATION_S = 120
FIT_EPOCH_S = 631_065_600
ISO = "%Y-%m-%dT%H:%M:%S"


def bpm_at(t_s):
    return 100 + 20 * np.sin(2 * np.pi * t_s / 130)


def beats_by(t_s):
    return (100 * t_s - 20 * 130 / (2 * np.pi) * np.cos(2 * np.pi * t_s / 130)) / 60


_GRID_S = np.arange(-30, 150, 0.001)
BEATS_S = np.interp(np.arange(-50, 235), beats_by(_GRID_S), _GRID_S)
BEATS = list(zip(BEATS_S[1:].tolist(), np.diff(BEATS_S).tolist(), strict=True))
SECONDS = range(-20, 140)
_STARTS_S = np.arange(0, DURATION_S - 7, 2)
TRUE_BPM = (beats_by(_STARTS_S + 8) - beats_by(_STARTS_S)) * 60 / 8


def watch(rate_hz=25, start_s=START_S):
    t_s = np.arange(DURATION_S * rate_hz) / rate_hz
    noise = np.random.default_rng(4).normal(0, 30, t_s.size)
    return {"time_s": start_s + t_s, "ppg": np.rint(9000 + 100 * np.sin(2 * np.pi * beats_by(t_s)) + noise)}


def ecg(rate_hz):
    """Sharp R waves, T waves of half their height, a wandering baseline and mains hum."""
    t_s = np.arange(DURATION_S * rate_hz) / rate_hz
    since_s = t_s[:, None] - BEATS_S
    waves = np.exp(-((since_s / 0.012) ** 2)) + 0.5 * np.exp(-(((since_s - 0.22) / 0.05) ** 2))
    return (waves.sum(axis=1) + np.sin(t_s) + 0.1 * np.sin(2 * np.pi * 50 * t_s)).round(3)


def fit(*, with_beats):
    """By Garmin's protocol: a definition of `record` and of `hrv`, and then their messages."""
    body = struct.pack("<BBBHB6B", 0x40, 0, 0, 20, 2, 253, 4, 0x86, 3, 1, 0x02)
    body += struct.pack("<BBBHB3B", 0x41, 0, 0, 78, 1, 0, 10, 0x84)
    for t in SECONDS:
        body += struct.pack("<BIB", 0, START_S + t - FIT_EPOCH_S, 60 if with_beats else round(bpm_at(t)))
        if with_beats:
            times_ms = [round(1000 * rr_s) for at_s, rr_s in BEATS if t - 0.5 <= at_s < t + 0.5]
            body += struct.pack("<B5H", 1, *(times_ms + [0xFFFF] * 5)[:5])
    data = struct.pack("<BBHI4s", 12, 0x20, 2132, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def tcx():
    points = (
        f"<Trackpoint><Time>{stamp(t, ISO)}Z</Time>"
        f"<HeartRateBpm><Value>{bpm_at(t):.0f}</Value></HeartRateBpm></Trackpoint>"
        for t in SECONDS
    )
    return text(
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<TrainingCenterDatabase xmlns="http://www.garmin.com/xmlschemas/TrainingCenterDatabase/v2">',
        "<Activities><Activity><Lap><AverageHeartRateBpm><Value>55</Value></AverageHeartRateBpm><Track>",
        points,
        "</Track></Lap></Activity></Activities></TrainingCenterDatabase>",
    )


def rates(header, time, separator=","):
    return text(header, (f"{time(t)}{separator}{bpm_at(t):.0f}" for t in SECONDS))


def beats(zone_s=0):
    return text("timestamp,rr_ms", (f"{unix_ms(at_s + zone_s)},{rr_s * 1000:.0f}" for at_s, rr_s in BEATS))


def notifications():
    for t in SECONDS:
        given = " ".join(f"{rr_s * 1000:.0f}" for at_s, rr_s in BEATS if t - 0.5 <= at_s < t + 0.5)
        yield f"{unix_ms(t)},{bpm_at(t):.0f},{given}"


STRAPS = {
    "walk_hr.csv": lambda: rates("timestamp,hr", unix_ms),
    "strap.txt": lambda: rates("Date time;Heart rate [bpm]", lambda t: stamp(t + 3600, ISO), ";"),
    "day first.csv": lambda: rates("time,bpm", lambda t: stamp(t - 5 * 3600, "%d/%m/%Y %H:%M:%S", 0)),
    "india.csv": lambda: rates("time,heart_rate", lambda t: stamp(t + 5.5 * 3600, digits=0)),
    "walk_ref.csv": lambda: rates([], lambda t: START_S + t),
    "elapsed.csv": lambda: text("time_s,hr_bpm", (f"{t},{bpm_at(t):.0f}" for t in range(125))),
    "walk_rr.csv": beats,
    "korea.csv": lambda: beats(9 * 3600),
    "notifications.csv": lambda: text("timestamp,hr,rr", notifications()),
    "RR.txt": lambda: text(f"{rr_s * 1000:.0f}" for at_s, rr_s in BEATS if at_s > 0.3),
    "walk_RR.txt": lambda: " ".join(f"{rr_s * 1000:.0f}" for at_s, rr_s in BEATS if at_s > 0.3),
    "walk_beats.txt": lambda: text(f"{at_s:.3f}" for at_s in BEATS_S if at_s > 0),
    "Polar_H10_RR.txt": lambda: text(
        "Phone timestamp;RR-interval [ms]", (f"{stamp(at_s, ISO)};{rr_s * 1000:.0f}" for at_s, rr_s in BEATS)
    ),
    "Polar_H10_HR.txt": lambda: rates(
        "Phone timestamp;HR [bpm];HRV [ms];Breathing interval [rpm];", lambda t: stamp(t, ISO), ";"
    ),
    "Test_2023-11-14_23-13-00.CSV": lambda: made_up.polar_flow(
        lambda t: round(bpm_at(t - 20)), "14-11-2023", "23:13:00"
    ),
    "walk_ecg.csv": lambda: as_text({"time": watch(130)["time_s"], "ecg [uV]": ecg(130)}),
    "12345_ACTIVITY.fit": lambda: fit(with_beats=False),
    "hrv.fit": lambda: fit(with_beats=True),
    "activity.tcx": tcx,
}


def assert_true_rate(recording, within_bpm=1.5):
    np.testing.assert_allclose(recording.reference_bpm, TRUE_BPM, atol=within_bpm)


@pytest.mark.parametrize("name", STRAPS)
def test_a_straps_file_beside_the_recording(tmp_path, name):
    write(tmp_path, {name: STRAPS[name]()})
    assert_true_rate(read(tmp_path, watch()))
    assert find_recordings(tmp_path) == [tmp_path / "walk.csv"]


@pytest.mark.parametrize("name", STRAPS)
def test_a_straps_file_named_by_the_option(tmp_path, name):
    strap = write(tmp_path, {f"far/away/{name}": STRAPS[name]()}) / "far/away" / name
    assert_true_rate(read(tmp_path, watch(), reference=str(strap)))


@pytest.mark.parametrize("sign", [1, -1])
def test_beats_are_found_in_an_ecg(tmp_path, sign):
    recording = read(tmp_path, watch(250) | {"chest_ecg": sign * ecg(250)})
    assert_true_rate(recording)
    assert np.abs(recording.beat_times_s[:, None] - BEATS_S).min(axis=1).max() < 0.01


def test_a_loose_electrode_gives_no_reference(tmp_path):
    noise = np.random.default_rng(1).normal(size=DURATION_S * 100)
    recording = read(tmp_path, watch(100) | {"ecg": noise})
    assert recording.reference_bpm is None
    assert "no clear beats" in notes(recording)


def test_missed_and_false_beats_do_not_count(tmp_path):
    times_s = np.sort(np.append(np.delete(BEATS_S, [80, 150]), BEATS_S[110] + 0.25))
    write(tmp_path, {"rr.csv": as_text({"time": START_S + times_s[1:], "rr": np.diff(times_s)})})
    assert_true_rate(read(tmp_path, watch()), within_bpm=2)


def test_beats_are_preferred_to_a_smoothed_rate_and_the_watchs_own_is_left(tmp_path):
    write(tmp_path, made_up.watch_folder(zone_s=9 * 3600))
    recording = read_recording(tmp_path)
    np.testing.assert_allclose(recording.reference_bpm, 72, atol=0.1)
    assert "9 h ahead" in notes(recording)
    (tmp_path / "Strap/IBI.csv").unlink()
    np.testing.assert_array_equal(read_recording(tmp_path).reference_bpm, 80)
    (tmp_path / "Strap/HR.csv").unlink()
    assert read_recording(tmp_path).reference_bpm is None


@pytest.mark.parametrize(("name", "is_reference"), [("rr.csv", True), ("ibi.csv", False)])
def test_intervals_beside_a_devices_ppg_are_its_own_unless_they_are_an_ecgs(tmp_path, name, is_reference):
    write(tmp_path, {name: beats().replace("timestamp,rr_ms", "time,value")})
    recording = read(tmp_path, dict(zip(("time", "ppg"), watch().values(), strict=True)), "ppg.csv")
    assert (recording.reference_bpm is not None) == is_reference


def test_each_recording_of_a_folder_gets_its_own_strap(tmp_path):
    files = {f"S{n}.csv": made_up.plain() for n in (1, 2, 11)}
    write(tmp_path, files | {f"S{n}_hr.csv": made_up.polar_flow(lambda _, n=n: 70 + n) for n in (1, 11)})
    found = [read_recording(path).reference_bpm for path in find_recordings(tmp_path)]
    assert [None if bpm is None else bpm[0] for bpm in found] == [71, None, 81]


@pytest.mark.parametrize("content", [beats(3 * 86_400), fit(with_beats=False)[:-40]], ids=["later", "cut"])
def test_a_useless_strap_file_is_a_note_when_found_and_an_error_when_named(tmp_path, content):
    write(tmp_path, {"walk_hr.dat": content})
    recording = read(tmp_path, watch())
    assert recording.reference_bpm is None
    assert "walk_hr.dat" in notes(recording)
    with pytest.raises(InputError, match=r"walk_hr\.dat"):
        read(tmp_path, watch(), reference=str(tmp_path / "walk_hr.dat"))


@pytest.mark.parametrize("late_s", [-12, 4])
def test_inspect_suggests_the_offset_that_mends_a_late_clock(tmp_path, capsys, late_s):
    write(tmp_path, {"walk.csv": as_text(watch()), "walk_rr.csv": beats(9 * 3600 + late_s)})
    inspect(tmp_path / "walk.csv")
    offset_s = float(capsys.readouterr().out.partition("best with --reference-offset")[2].split()[0])
    assert offset_s == pytest.approx(-late_s, abs=0.5)
    assert_true_rate(read(tmp_path, watch(), reference_offset_s=offset_s))
    assert np.abs(read(tmp_path, watch()).reference_bpm - TRUE_BPM).max() > 3


def test_a_steady_pulse_gives_no_offset(tmp_path, capsys):
    write(tmp_path, {"walk.csv": as_text(watch()), "walk_hr.csv": made_up.polar_flow()})
    inspect(tmp_path / "walk.csv")
    assert "Offset        unknown" in capsys.readouterr().out


def test_the_hash_covers_the_reference_and_its_offset(tmp_path):
    path = write(tmp_path, {"walk.csv": as_text(watch())}) / "walk.csv"
    hashes = {recording_hash(path, ReadOptions())}
    for late_s in (0, 1):
        write(tmp_path, {"walk_rr.csv": beats(late_s)})
        hashes |= {recording_hash(path, ReadOptions(reference_offset_s=s)) for s in (None, 2)}
    assert len(hashes) == 5


def test_sensors_in_files_of_their_own_meet_by_time(tmp_path):
    t_s = np.arange(-500, 13_000) / 100
    step = (t_s >= 60) * 1.0
    files = {
        "PPG.csv": as_text(watch()),
        "ACC.csv": as_text({"time_s": START_S + t_s, "x": step, "y": 0 * step, "z": 1 - step}),
        "GYRO.csv": as_text(
            {"time_s": START_S + t_s, "x [rad/s]": step, "y [rad/s]": step, "z [rad/s]": step}
        ),
    }
    recording = read_recording(write(tmp_path, files))
    np.testing.assert_array_equal(recording.accel_g[:, 1499:1502:2], [[0, 1], [0, 0], [1, 0]])
    np.testing.assert_allclose(recording.gyro_dps[0, 1499:1502:2], [0, 57.296], atol=0.001)


def test_galaxyppg(data_folder, capsys):
    (path,) = find_recordings(data_folder / "galaxyppg/P02")
    inspect(path)
    shown = capsys.readouterr().out
    assert "beats from PolarH10/IBI.csv" in shown
    assert "The acceleration is another device's" in shown
    assert float(shown.partition("best with --reference-offset")[2].split()[0]) == pytest.approx(-3, abs=1)


@pytest.mark.parametrize(
    ("name", "low_bpm", "high_bpm"),
    [("s1_high_resistance_bike", 75, 95), ("s1_low_resistance_bike", 70, 78), ("s2_walk", 80, 90)],
)
def test_physionet_wrist(data_folder, name, low_bpm, high_bpm):
    recording = read_recording(data_folder / f"physionet-wrist/{name}.csv")
    bpm = recording.reference_bpm
    assert np.mean((bpm >= low_bpm) & (bpm <= high_bpm)) > 0.8
    assert not np.any((bpm < low_bpm) | (bpm > high_bpm))
    assert (recording.rate_hz, recording.gyro_dps.shape) == (256, (3, 15_360))
