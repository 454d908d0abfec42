"""One file of each kind that is easily misread, with all that a user should have to give for it."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from ppgrig.cli.inspect import inspect
from ppgrig.errors import InputError
from ppgrig.recordings.advice import advise
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import find_recordings, read_recording
from ppgrig.recordings.readers.discovery import read_source
from tests.readers import made_up
from tests.readers.made_up import GRAVITY_G, START_S, text, wrist, write


@dataclass
class Kind:
    make: object  # gives a file's content, or a folder's files
    rate_hz: float
    has_accel: bool
    needs: dict = field(default_factory=dict)
    has_reference: bool = False


KINDS = {
    "host-stamped-bursts.csv": Kind(made_up.host_stamped_bursts, 100, True),
    "bitalino-counter-as-accel.txt": Kind(made_up.bitalino, 100, False, {"ppg_column": "A2"}),
    "opensignals-header.txt": Kind(made_up.biosignalsplux, 100, False),
    "mat-with-fs.mat": Kind(lambda: made_up.mat(Data=wrist(125).ppg, Fs=125), 125, False),
    "maxim-evkit-footer.csv": Kind(made_up.maxim_kit, 32, True, {"ppg_column": "LEDC1"}),
    "unix-time-then-values.csv": Kind(
        lambda: text(f"{value}," for value in (START_S, *wrist(50).ppg)), 50, False, {"rate_hz": 50}
    ),
    "one-row.txt": Kind(lambda: "\t".join(map(str, wrist(125).ppg)), 125, False, {"rate_hz": 125}),
    "physionet-quoted-elapsed-time.csv": Kind(made_up.physionet, 64, True),
    "emotibit-parsed": Kind(made_up.emotibit_parsed, 25, True),
    "emotibit-raw.csv": Kind(made_up.emotibit_raw, 25, True),
    "watch-folder": Kind(made_up.watch_folder, 25, True, has_reference=True),
    "strap-csv-beside": Kind(
        lambda: {"run.csv": made_up.plain(), "run_ref.csv": made_up.polar_flow()},
        50,
        True,
        has_reference=True,
    ),
    "embraceplus.avro": Kind(made_up.embraceplus, 64, True),
    "key-equals-value.log": Kind(
        lambda: text("Starting sensor..ok", "Sampling", (f"IR={p} RED={p - 900}" for p in wrist(25).ppg)),
        25,
        False,
        {"rate_hz": 25, "ppg_column": "IR"},
    ),
    "arduino-monitor-two-values.txt": Kind(made_up.arduino_monitor, 32, False),
    "shimmer-consensys.csv": Kind(made_up.shimmer, 51.2, True),
    "interleaved-rows-wrapping-ticks.csv": Kind(
        made_up.interleaved, 25, True, {"ppg_column": "SLOTA_PD1"}, has_reference=True
    ),
}
TEXTS = [name for name in KINDS if not name.endswith((".mat", ".avro"))]


def separated_by(separator):
    def resave(content):
        own = "\t" if content.count("\t") > content.count(",") else ","
        lines = content.split("\n")
        return "\n".join(line if line.startswith("#") else line.replace(own, separator) for line in lines)

    return resave


RESAVED = {
    "CR LF": lambda content: content.replace("\n", "\r\n"),
    "CR": lambda content: content.replace("\n", "\r"),
    "no last line end": lambda content: content.rstrip("\n"),
    "UTF-8 with a mark": lambda content: content.encode("utf-8-sig"),
    "UTF-16": lambda content: content.encode("utf-16"),
    "upper case": str.upper,
    "lower case": str.lower,
    "semicolons": separated_by(";"),
    "tabs": separated_by("\t"),
    "commas": separated_by(","),
}


def made(folder, name, resave=lambda content: content):
    content = KINDS[name].make()
    files = {f"{name}/{k}": v for k, v in content.items()} if isinstance(content, dict) else {name: content}
    return write(folder, {key: resave(value) for key, value in files.items()}) / name


def read_and_check(path, kind):
    (found,) = find_recordings(path)
    recording = read_recording(found, ReadOptions(**kind.needs))
    assert (recording.rate_hz, recording.gaps) == (kind.rate_hz, ())
    assert (recording.accel_g is not None) == kind.has_accel
    if kind.has_accel:
        np.testing.assert_allclose(recording.accel_g.mean(axis=1), GRAVITY_G, atol=0.005)
    assert (recording.reference_bpm is not None) == kind.has_reference
    if kind.has_reference:
        np.testing.assert_allclose(recording.reference_bpm, 72, atol=0.7)
    return recording


@pytest.mark.parametrize("name", KINDS)
def test_gives_the_samples_that_were_written(tmp_path, name):
    recording = read_and_check(made(tmp_path, name), KINDS[name])
    np.testing.assert_array_equal(recording.ppg[0], wrist(recording.rate_hz).ppg)
    if recording.accel_g is not None:
        np.testing.assert_allclose(recording.accel_g, wrist(recording.rate_hz).accel_g, atol=0.0011)


@pytest.mark.parametrize("form", RESAVED)
@pytest.mark.parametrize("name", TEXTS)
def test_a_file_saved_another_way_reads_the_same(tmp_path, name, form):
    recording = read_and_check(made(tmp_path, name, RESAVED[form]), KINDS[name])
    np.testing.assert_array_equal(recording.ppg[0], wrist(recording.rate_hz).ppg)


@pytest.mark.parametrize("name", KINDS)
def test_the_line_that_inspect_prints_stands_in_for_the_options(tmp_path, name):
    (path,) = find_recordings(made(tmp_path, name))
    options = ReadOptions(**KINDS[name].needs)
    source = read_source(path, options)
    lines = dict(advise(path, options, source))
    if "Side file" in lines:
        write(tmp_path, {lines["Side file"].partition(" keeps")[0]: lines[""]})
    assert find_recordings(tmp_path) == [path]
    again = read_recording(path)
    for part in ("ppg", "accel_g", "reference_bpm"):
        np.testing.assert_array_equal(getattr(again, part), getattr(source.recording, part))


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if "rate_hz" not in kind.needs])
def test_a_rate_that_the_file_belies_is_refused(tmp_path, name):
    (path,) = find_recordings(made(tmp_path, name))
    with pytest.raises(InputError, match=f"{KINDS[name].rate_hz:g} Hz, but --rate is 80"):
        read_recording(path, ReadOptions(rate_hz=80, **KINDS[name].needs))


def test_the_twins_beside_the_public_recordings(data_folder):
    """They were written by another program than the files above. Without them there is nothing to add."""
    folder = data_folder.parent / "awkward-files"
    if not folder.is_dir():
        pytest.skip("there is no folder awkward-files beside PPGRIG_DATA")
    for name, kind in KINDS.items():
        recording = read_and_check(folder / name, kind)
        power = np.abs(np.fft.rfft(np.diff(recording.ppg[0]), 2**16))
        bpm = 60 * np.fft.rfftfreq(2**16, 1 / recording.rate_hz)
        assert bpm[np.argmax(power * (bpm < 130))] == pytest.approx(72, abs=1), name


@pytest.mark.parametrize("version", [(6, 4, 0), (6, 5, 0)])
def test_embraceplus_scales_by_its_schema_and_starts_each_stream_in_time(tmp_path, version):
    write(tmp_path, {"1-1.avro": made_up.embraceplus(version, accel_late_s=-2)})
    accel_g = read_recording(tmp_path / "1-1.avro").accel_g
    # At 63.9998 Hz, sample 128 comes a moment after the PPG's first.
    np.testing.assert_allclose(accel_g[:, :100], wrist(64).accel_g[:, 127:227], atol=0.0011)


def test_an_emotibit_session_that_was_parsed_beside_its_raw_file_is_one_run(tmp_path):
    write(tmp_path, made_up.emotibit_parsed() | {"rec.csv": made_up.emotibit_raw(), "rec_info.json": "[]"})
    assert find_recordings(tmp_path) == [tmp_path / "rec_PG.csv"]
    for name in ("rec.csv", "rec_PG.csv"):
        np.testing.assert_array_equal(read_recording(tmp_path / name).gyro_dps[:, 9], [1.5, -2, 0.25])


def test_a_damaged_emotibit_packet_is_a_loss_and_a_note(tmp_path):
    lines = made_up.emotibit_raw().split("\n")
    lost = next(n for n, line in enumerate(lines) if n > 900 and ",PG," in line)
    lines[lost] = lines[lost][7:]
    recording = read_recording(write(tmp_path, {"rec.csv": "\n".join(lines)}) / "rec.csv")
    np.testing.assert_array_equal(recording.ppg[0, 400:], wrist(25).ppg[400:])
    assert f"line {lost + 1}" in " ".join(recording.notes)


def test_a_cut_last_emotibit_packet_is_left_out(tmp_path):
    raw = made_up.emotibit_raw()
    cut = raw[: raw.index("\n", raw.rindex(",PG,")) - 2]
    ppg = read_recording(write(tmp_path, {"rec.csv": cut}) / "rec.csv").ppg[0]
    np.testing.assert_array_equal(ppg, wrist(25).ppg[: ppg.size])


def test_quoted_elapsed_times_need_not_come_first(tmp_path):
    swapped = text(",".join(line.split(",")[::-1]) for line in made_up.physionet().splitlines())
    assert read_recording(write(tmp_path, {"a.csv": swapped}) / "a.csv").rate_hz == 64


def test_inspect_prints_the_line_to_try(tmp_path):
    with pytest.raises(InputError, match=r'(?s)--rate HZ --ppg IR.*read = \{ rate_hz = HZ, ppg = "IR" \}'):
        inspect(made(tmp_path, "key-equals-value.log"))
