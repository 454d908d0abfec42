"""A table gives exactly the samples of its clean twin, however it was saved."""

import re
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.errors import InputError
from ppgrig.recordings.readers import read_recording
from tests.readers.tables import as_text, assert_twins, clean_columns, notes, read, with_time

COLUMNS = clean_columns()
TEXT = as_text(COLUMNS)
HEADER, BODY = TEXT.split("\n", 1)
T_S = COLUMNS["time_s"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@pytest.fixture(scope="module")
def clean(folder):
    return read(folder, TEXT)


def moments(start=datetime(2024, 3, 5, 23, 59, 50, 400_000)):
    return [start + timedelta(seconds=t) for t in T_S]


def dated(pattern):
    return with_time(COLUMNS, "Timestamp", [moment.strftime(pattern) for moment in moments()])


def accelerated(pattern, per_g, decimals):
    axes = {pattern.format(axis): (COLUMNS[f"a{axis}_g"] * per_g).round(decimals) for axis in "xyz"}
    return {"time_s": T_S, "ppg": COLUMNS["ppg"], **axes, "hr_bpm": COLUMNS["hr_bpm"]}


def test_plain_csv_is_read_as_written(clean):
    assert (clean.name, clean.rate_hz, clean.notes, clean.ppg_in_counts) == ("walk", 50, (), False)
    np.testing.assert_array_equal(clean.ppg, [COLUMNS["ppg"]])
    np.testing.assert_allclose(clean.accel_g[2], COLUMNS["az_g"], atol=0.00051)
    np.testing.assert_allclose(clean.reference_bpm, [71, 71.5, 72, 72.5, 73, 73.5, 74], atol=0.01)


FORMS = {
    "no header": BODY,
    "header as a comment": f"# {TEXT}",
    "title with numbers": f"Session 4\nRate,50\n2024\n\n{TEXT}",
    "padded title": f"Morning walk,,,,,\n,,,,,\n{TEXT}",
    "separator hint": "sep=;\n" + TEXT.replace(",", ";"),
    "row of units": f"time,ppg,ax,ay,az,hr\ns,counts,g,g,g,bpm\n{BODY}",
    "units for the time alone": f"{HEADER}\ns,-,-,-,-,-\n{BODY}",
    "each row in one cell": "".join(f'"{line}"\n' for line in TEXT.splitlines()),
    "semicolons after each row": TEXT.replace("\n", ";;\n"),
    "names in camel case": f"TimeS,Ppg,AxG,AyG,AzG,HrBpm\n{BODY}",
    "axis first": f"t,rawPPG,xAcc,yAcc,zAcc,HeartRate\n{BODY}",
    "footer": f"{TEXT}\nTotal,1000\n",
    "no last line end": TEXT.rstrip(),
    "header repeated": TEXT.replace("\n10.0,", f"\n{HEADER}\n10.0,"),
    "aligned with spaces": TEXT.replace(",", "   "),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', TEXT),
    "grouped thousands": re.sub(r",1(0\d\d\.\d+)", r',"1,\1"', TEXT),
    "spaces in thousands": re.sub(r";1(0\d\d,)", r";1 \1", TEXT.replace(",", ";").replace(".", ",")),
    "data frame index": {"": np.arange(T_S.size), **COLUMNS},
    "other order": dict(reversed(COLUMNS.items())),
    "newest first": {name: column[::-1] for name, column in COLUMNS.items()},
    "a column of text": {**COLUMNS, "comment": ["sitting down"] * T_S.size},
    "a row written twice": re.sub(r"(\n10\.0,.*)", r"\1\1", TEXT),
    "milliseconds": with_time(COLUMNS, "Time (ms)", np.rint(T_S * 1e3).astype(int)),
    "unnamed milliseconds": with_time(
        COLUMNS, "timestamp", np.rint(T_S * 1e3).astype(int) + 1_700_000_000_000
    ),
    "unix nanoseconds": with_time(COLUMNS, "time_ns", np.rint(T_S * 1e9).astype(int) + 17 * 10**17),
    "unix seconds": with_time(COLUMNS, "time", T_S + 1.7e9),
    "spreadsheet days": with_time(COLUMNS, "time", (45356.5 + T_S / 86400).round(10)),
    "iso dates": dated("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "day first": dated("%d.%m.%Y %H:%M:%S.%f"),
    "twelve-hour clock": dated("%m/%d/%Y %I:%M:%S.%f %p"),
    "month by name": dated("%d %b %Y %H:%M:%S"),
    "whole seconds": dated("%Y-%m-%d %H:%M:%S"),
    "time of day": dated("%H:%M:%S.%f"),
    "minutes and seconds": dated("%M:%S.%f"),
    "mg": accelerated("Acc {} [mg]", 1000, 1),
    "m/s2": accelerated("a{}_ms2", 9.80665, 4),
    "m/s² in a code page": as_text(accelerated("accel_{} (m/s²)", 9.80665, 6)).encode("cp1252"),
    "unnamed m/s2": accelerated("a{}", 9.80665, 5),
    "mg headed as g": accelerated("a{}_g", 1000, 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_equals_its_clean_twin(folder, clean, form):
    assert_twins(read(folder, FORMS[form]), clean)


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Café walk", "Subject 7, 5 March 2024"]),
    cell=st.sampled_from(["{}", '"{}"', " {} "]),
    trailing=st.integers(0, 2),
    empty_rows=st.lists(st.integers(0, 1000), max_size=3),
)
def test_any_mix_of_forms_equals_the_clean_twin(
    folder, clean, encoding, marks, line_end, case, title, cell, trailing, empty_rows
):
    separator, decimal = marks
    rows = [line.replace(".", "\0").split(",") for line in case(TEXT).splitlines()]
    lines = [
        separator.join(map(cell.format, row)).replace("\0", decimal) + separator * trailing for row in rows
    ]
    for row in empty_rows:
        lines.insert(row, separator * (row % 2) * 5)
    assert_twins(read(folder, line_end.join([title, *lines]).encode(encoding)), clean)


@given(st.lists(st.tuples(st.integers(0, len(TEXT)), st.integers(0, 40), st.binary(max_size=6)), max_size=4))
def test_a_damaged_table_loads_whole_or_is_refused(folder, edits):
    data = bytearray(TEXT.encode())
    for start, length, replacement in edits:
        data[start : start + length] = replacement
    try:
        assert np.isfinite(read(folder, bytes(data)).ppg).all()
    except InputError as error:
        if not isinstance(
            error.__cause__, InputError
        ):  # not refused on purpose, but caught by the last resort
            raise


def test_workbook_equals_its_clean_twin(tmp_path, clean):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes on the session"])
    sheet = workbook.create_sheet("Signal")
    columns = with_time(COLUMNS, "Time", moments())
    for row in [["Morning walk"], [], list(columns), *zip(*columns.values(), strict=True)]:
        sheet.append(row)
    workbook.save(tmp_path / "walk.bin")
    recording = read_recording(tmp_path / "walk.bin")
    assert_twins(recording, clean)
    assert "'Signal'" in notes(recording)


def test_one_column_with_decimal_commas(folder, clean):
    recording = read(folder, as_text({"ppg": COLUMNS["ppg"]}).replace(".", ","), rate_hz=50)
    np.testing.assert_array_equal(recording.ppg, clean.ppg)
    assert "still wrist" in notes(recording)


def test_points_that_group_thousands(folder):
    counts = np.rint(COLUMNS["ppg"]).astype(int)
    text = as_text({"time_ms": np.arange(counts.size) * 20, "ppg": counts}, ";")
    np.testing.assert_array_equal(read(folder, re.sub(r";1(\d{3})", r";1.\1", text)).ppg, [counts])


def test_channels_keep_their_order_and_ppg_picks_one(folder):
    columns = {"time_s": T_S, "ppg": COLUMNS["ppg"], "ppg_quality": T_S * 0, "ppg2": -COLUMNS["ppg"]}
    np.testing.assert_array_equal(read(folder, columns).ppg, [columns["ppg"], columns["ppg2"]])
    for choice in ("PPG2", "4"):
        np.testing.assert_array_equal(read(folder, columns, ppg_column=choice).ppg, [columns["ppg2"]])


def test_a_mark_that_comes_twice_in_a_number_groups_thousands(folder):
    counts = np.rint(COLUMNS["ppg"] * 10_000).astype(int)
    text = as_text({"time_ms": np.arange(1000) * 20, "ppg": [f"{count:,}" for count in counts]}, ";")
    np.testing.assert_array_equal(read(folder, text).ppg, [counts])


def test_columns_that_were_not_understood_are_named(folder):
    assert "Not used: u, v, w, truth." in notes(read(folder, f"time_s,ppg,u,v,w,truth\n{BODY}"))


def test_zero_bpm_is_no_reading(folder):
    recording = read(folder, {**COLUMNS, "hr_bpm": np.where(T_S < 9, 0, 80)})
    np.testing.assert_array_equal(recording.reference_bpm, [np.nan, 80, 80, 80, 80, 80, 80])


RECORDED = "# ppgrig recording version = 1\n# ppg_unit = counts\n# led_ma = 6\n" + as_text(
    {"time_s": T_S, "ppg": np.rint(COLUMNS["ppg"]).astype(int), "ambient": [321] * T_S.size}
)


@pytest.mark.parametrize("lost_characters", [2, 5, 9])
def test_own_recording_loads_after_a_pulled_wire(folder, lost_characters):
    recording = read(folder, RECORDED[:-lost_characters])
    assert recording.ppg_in_counts
    np.testing.assert_array_equal(recording.ambient, [321] * 999)
    assert "led_ma = 6" in notes(recording)


def test_own_recording_keeps_a_whole_last_row_that_has_no_line_end(folder):
    assert read(folder, RECORDED.rstrip()).ppg.size == 1000


def test_own_recording_of_a_later_version_is_refused(folder):
    with pytest.raises(InputError, match=r"version '2'.*Upgrade"):
        read(folder, RECORDED.replace("version = 1", "version = 2"))
