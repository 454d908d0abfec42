import csv
import io
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from ppgrig.errors import InputError
from ppgrig.history import queries
from ppgrig.history.database import MIGRATIONS, migrate, open_history, record_runs
from ppgrig.history.tolerances import DEFAULT_TOLERANCES
from ppgrig.reports.csv_export import write_csv
from ppgrig.results import Problem
from tests.made_up import made_up_run

WRITER = """
import os, signal, sys
from pathlib import Path
from ppgrig.history.database import open_history, record_runs
from tests.made_up import made_up_run

def dying():
    yield from (made_up_run("half written " + "x" * 2000) for _ in range(5000))
    os.kill(os.getpid(), signal.SIGKILL)

for _ in range(25):
    with open_history(Path(sys.argv[1]), create=True) as connection:
        connection.execute("PRAGMA cache_size = 5")
        record_runs(connection, dying() if sys.argv[2] == "die" else [made_up_run(sys.argv[2])])
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.sqlite"


@pytest.fixture
def history(path):
    with open_history(path, create=True) as connection:
        yield connection


def first_bad(history, values, figure="cycles_per_s"):
    record_runs(
        history, [made_up_run(label=f"b{index}", **{figure: value}) for index, value in enumerate(values)]
    )
    (trend,) = queries.trends(history, [figure], {}, 100)
    bad = queries.first_bad_build(trend, DEFAULT_TOLERANCES)
    return bad and bad.first_bad.label


@pytest.mark.parametrize(
    ("values", "build"),
    [
        ([100, 101, 120, 121, 120], "b2"),
        ([100, 120, 100, 100], None),
        ([100, 120, 100, 130], "b3"),
        ([100, 102, 104, 106, 108], "b3"),
        ([100, None], "b1"),
        ([None, 100], None),
    ],
)
def test_first_bad_build(history, values, build):
    assert first_bad(history, values) == build


def test_for_coverage_lower_is_worse(history):
    assert first_bad(history, [0.5, 0.9, 0.7], "coverage") == "b2"


def test_a_trend_never_mixes_sources_or_signals(history):
    runs = [
        made_up_run(cycles_per_s=1),
        made_up_run(cycles_per_s=2, source="measured", signal="old"),
        made_up_run(cycles_per_s=3, source="measured"),
    ]
    record_runs(history, runs + runs)
    (trend,) = queries.trends(history, ["cycles_per_s"], {}, 100)
    assert (trend.source, [point.value for point in trend.points]) == ("measured", [3])


def test_unreliable_benches_and_flaky_scenarios(history):
    runs = [
        made_up_run(fixture="dk-2", outcome="error", problem=Problem(cause="bench", message="cable")),
        made_up_run(fixture="dk-2", retries=["probe busy"]),
        made_up_run(fixture="dk-2"),
        *(made_up_run("walk", outcome=outcome) for outcome in ("pass", "fail", "pass")),
        made_up_run("run"),
        made_up_run("run", outcome="fail", image="b" * 64),
    ]
    record_runs(history, runs)
    assert queries.unreliable_benches(history, {}) == [("dk-2", 3, 1, 1, "probe busy")]
    assert queries.flaky_scenarios(history, {}) == [("walk", "tdhr", "virtual", 2, 1)]


def test_names_stay_text_in_sql_and_csv(history):
    names = ["'); DROP TABLE runs; --", '=HYPERLINK("x")', 'a,"b"\nc']
    record_runs(history, [made_up_run(name, mae_bpm=1.5) for name in names])
    assert len(queries.trends(history, ["mae_bpm"], {"scenario": names[0]}, 9)) == 1
    write_csv(text := io.StringIO(newline=""), queries.export_rows(history, {}))
    rows = list(csv.DictReader(io.StringIO(text.getvalue(), newline="")))
    assert [row["scenario"] for row in rows] == [names[0], "'" + names[1], names[2]]
    assert rows[0]["mae_bpm"] == "1.5"


def test_concurrent_writers_lose_nothing_and_a_killed_one_leaves_nothing(path):
    writers = [
        subprocess.Popen([sys.executable, "-c", WRITER, path, name]) for name in ("a", "die", "b", "c")
    ]
    assert [writer.wait(200) for writer in writers] == [0, -9, 0, 0]
    with open_history(path) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert connection.execute("SELECT count(*) FROM runs").fetchone() == (75,)


def test_a_later_step_migrates_a_file_and_keeps_its_rows(history, path):
    record_runs(history, [made_up_run()])
    migrate(history, path, [*MIGRATIONS, ["ALTER TABLE runs ADD COLUMN extra TEXT DEFAULT 'new'"]])
    assert history.execute("SELECT outcome, extra FROM runs").fetchall() == [("pass", "new")]
    with pytest.raises(InputError, match="Upgrade"), open_history(path):
        pass


def test_a_failed_migration_changes_nothing(history, path):
    with pytest.raises(sqlite3.OperationalError):
        migrate(history, path, [*MIGRATIONS, ["DROP TABLE runs", "nonsense"]])
    assert history.execute("PRAGMA user_version").fetchone() == (len(MIGRATIONS),)
    assert history.execute("SELECT count(*) FROM runs").fetchone() == (0,)


def test_other_files_are_refused_and_left_alone(path):
    with closing(sqlite3.connect(path)) as other:
        other.execute("CREATE TABLE mine (x)")
    for content in (path.read_bytes(), b"not a database at all, but long enough to look at"):
        path.write_bytes(content)
        with pytest.raises(InputError, match="another"), open_history(path, create=True):
            pass
        assert path.read_bytes() == content
