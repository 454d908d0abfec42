"""Files as commit e32bcea wrote or read them. They are never regenerated: a new release gets a new folder."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from ppgrig import load_results
from ppgrig.history.tolerances import DEFAULT_TOLERANCES
from tests.command import ppgrig
from tests.dummy import dummy
from tests.release.meanings import meanings

STORED = Path(__file__).with_name("e32bcea")


@pytest.fixture(autouse=True)
def _copied(workspace):
    shutil.copytree(STORED, workspace, dirs_exist_ok=True)


def losses(before, now, where=""):
    """Where `now` lacks something of `before`. Further keys are no loss."""
    if isinstance(before, dict) and isinstance(now, dict):
        for key, value in before.items():
            yield from losses(value, now.get(key, "nothing"), f"{where}/{key}")
    elif isinstance(before, list) and isinstance(now, list | tuple) and len(before) == len(now):
        for index, pair in enumerate(zip(before, now, strict=True)):
            yield from losses(*pair, f"{where}/{index}")
    elif before != now:
        yield f"{where}: {before!r} became {now!r}"


def stored(name):
    return json.loads((STORED / name).read_text(encoding="utf-8"))


def rows(name):
    with Path(name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_kind_of_toml_file_and_the_recording_mean_what_they_meant():
    before = stored("meanings.json")
    assert list(losses(before, meanings(Path()))) == []


def test_results_open_whole():
    results = load_results("results.json")
    assert list(losses(stored("results.json"), {"schema": 1, **results.model_dump(mode="json")})) == []
    assert [run.exit_status for run in results.runs] == [0, 0, 0, 2]


def test_the_history_opens_whole():
    ppgrig("history", "--history", "history.sqlite", "--csv", "now.csv")
    assert len(rows("history.csv")) == 7
    assert list(losses(rows("history.csv"), rows("now.csv"))) == []


def test_a_night_goes_on_from_the_stored_baseline_and_history():
    # The shipped image is free to change, so a steady one takes its name. Its figures must still be compared.
    shutil.copy(dummy(), "tracker.elf")
    runs = ppgrig(
        *("run", "walk.toml", "--firmware", "tracker.elf", "--fixture", "virtual.toml"),
        *("--budget", "budget.toml", "--quarantine", "quarantine.toml"),
        *("--baseline", "results.json", "--history", "history.sqlite", "--label", "v3"),
        *(f"--tolerance={figure}=1e9" for figure in DEFAULT_TOLERANCES),
    ).runs
    assert [run["baseline"]["status"] for run in runs] == ["same"]
    ppgrig("history", "--history", "history.sqlite", "--scenario", "walk", "--csv", "now.csv")
    # The rows go by time, and this host's clock may stand before the stored ones'.
    assert sorted(row["label"] for row in rows("now.csv")) == ["v1", "v2", "v3"]


def test_a_loss_would_be_noticed():
    assert list(losses({"a": [{"b": 1}]}, {"a": [{"b": 1, "new": 2}]})) == []
    assert list(losses({"a": [{"b": 1}]}, {"a": [{}]})) == ["/a/0/b: 1 became 'nothing'"]
