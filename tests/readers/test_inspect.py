"""ppgrig inspect"""

import subprocess
import sys

import numpy as np
import pytest

from ppgrig.cli.inspect import inspect
from ppgrig.errors import InputError
from tests.readers.tables import as_text, clean_columns


@pytest.fixture
def walk(tmp_path):
    columns = clean_columns(duration_s=40)
    columns["ppg"] = columns["ppg"].clip(max=1030)
    columns["ax_g"][:185] = 2
    columns["ay_g"][:185] = 0.5
    path = tmp_path / "walk $^$ \x1b[31m.csv"
    path.write_text(as_text({name: np.delete(column, np.s_[500:650]) for name, column in columns.items()}))
    return path


def test_says_what_it_found(walk, capsys):
    inspect(walk)
    facts = {line[:14].strip(): line[14:] for line in capsys.readouterr().out.splitlines()}
    assert facts["Name"] == r"walk $^$ \x1b[31m"
    assert (facts["Format"], facts["Channels"], facts["Rate"]) == ("table", "ppg", "50 Hz")
    assert (facts["Length"], facts["Gaps"]) == ("40.0 s, 2000 samples", "1 not scored: 10.0-13.0 s")
    assert facts["Clipping"].startswith("ppg 2")
    assert facts["Clipping"].endswith(", ax 9.2 % of samples")
    assert facts["Reference"] == "'hr_bpm', in the file; 71-79 bpm in 17 of 17 windows"


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_saves_a_plot(walk, tmp_path):
    inspect(walk, plot=tmp_path / "plots" / "walk.png")
    assert (tmp_path / "plots" / "walk.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=r"\.png, \.svg, \.pdf"):
        inspect(walk, plot=walk)


def test_a_bad_file_in_a_folder_does_not_hide_the_others(walk, capsys):
    (walk.parent / "a.csv").write_text("time_s,ppg\n")
    with pytest.raises(InputError, match=r"a\.csv"):
        inspect(walk.parent)
    assert "50 Hz" in capsys.readouterr().out


def test_plain_csv_needs_no_heavy_library(walk):
    script = (
        "import pathlib, sys; from ppgrig.cli.inspect import inspect; inspect(pathlib.Path(sys.argv[1]));"
        "heavy = {'scipy', 'pandas', 'matplotlib', 'openpyxl', 'fastavro', 'fitdecode'};"
        "sys.exit(bool(heavy & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script, walk], capture_output=True, timeout=60).returncode == 0
    )
