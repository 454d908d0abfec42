"""Files that are refused quickly and clearly: huge zips, foreign code pages and an empty fixture."""

import tracemalloc
import zipfile

import pytest

from ppgrig.bench.fixture import load_fixture
from ppgrig.errors import InputError
from ppgrig.files.toml import read_toml
from ppgrig.recordings.readers import read_recording

START = b"1700000000.000000\n64.000000\n" + b"1.5\n" * 20_000


@pytest.mark.parametrize(
    ("start", "row", "megabytes", "cause"),
    [
        (START, b"0\n", 300, "more than 48 hours"),
        (START, b"0\n", 40, "more lines than"),
        (START, b"0,", 40, "not rows of numbers"),
        (START, b"some words\n", 40, "not rows of numbers"),
        (b"", b"0\n", 40, "not a start time"),
    ],
    ids=["300 MB", "many rows", "one row", "words", "no header"],
)
def test_a_huge_zip_is_refused_before_it_is_held(tmp_path, start, row, megabytes, cause):
    archive = zipfile.ZipFile(tmp_path / "ride.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("BVP.csv", "w") as member:
        member.writelines([start, *[row * (1_000_000 // len(row))] * megabytes])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_recording(tmp_path / "ride.zip")
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def test_a_zip_of_very_many_files_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for number in range(4000):
            archive.writestr(f"{number:0250}", "")
    with pytest.raises(InputError, match="too many files"):
        read_recording(tmp_path / "all.zip")


FOREIGN = {
    "cp1251": "\u0425\u043e\u0434\u044c\u0431\u0430",
    "cp932": "試験用の表示",  # one of its bytes is a backslash
    "cp936": "实验室的测试台",
    "cp949": "걷기 시험",
    "cp950": "實驗室的測試台",
    "cp1250": "Bieg łagodny",
}


@pytest.mark.parametrize("encoding", FOREIGN)
def test_a_foreign_code_page_is_named(tmp_path, caplog, encoding):
    path = tmp_path / "walk.toml"
    path.write_text(f'summary = "{FOREIGN[encoding]}"', encoding)
    with pytest.raises(InputError, match=f"walk.toml is not UTF-8.*{encoding}"):
        read_toml(path)
    path.write_text(f'summary = "walk"  # {FOREIGN[encoding]}', encoding)
    assert read_toml(path) == {"summary": "walk"}
    assert encoding in caplog.text


@pytest.mark.parametrize("summary", ["Prüfstand, 25 °C ± 2", "“Été” à l'hôpital", "Avaliação, 9,81 m/s²"])
def test_a_western_code_page_is_read(tmp_path, summary):
    (tmp_path / "walk.toml").write_text(f'summary = "{summary}"', "cp1252")
    assert read_toml(tmp_path / "walk.toml") == {"summary": summary}


@pytest.mark.parametrize("content", ["", "# to do\n", "version = 1\n"])
def test_an_empty_fixture_is_refused(tmp_path, content):
    (tmp_path / "bench.toml").write_text(content)
    with pytest.raises(InputError, match=r"bench\.toml is empty"):
        load_fixture(str(tmp_path / "bench.toml"))
