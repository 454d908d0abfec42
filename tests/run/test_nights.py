"""Baselines, history and quarantine over a series of real images."""

import csv
import json
import re
import shutil
from pathlib import Path

import pytest
from junitparser import JUnitXml

from tests.command import OUT, ppgrig, write_toml
from tests.dummy import dummy, steady

pytestmark = pytest.mark.usefixtures("workspace")


def regressed_figures(run):
    return {change["figure"] for change in run["baseline"]["regressions"]}


def test_a_slower_build_and_a_less_accurate_one_are_caught_and_named():
    def night(label, status, **macros):
        arguments = ("--firmware", dummy(**macros), "--label", label, "--baseline", "baseline")
        return ppgrig("run", steady(), *arguments, status=status).run

    ppgrig("run", steady(), "--firmware", dummy(turns=2000), "--label", "v1", "--out", "baseline")
    assert night("v2", 0, turns=2000)["baseline"]["status"] == "same"
    assert night("v3", 0, turns=2040)["baseline"]["status"] == "same"
    assert regressed_figures(night("v4", 1, turns=2400)) == {"cycles_per_s", "peak_cycles"}
    assert JUnitXml.fromfile(str(OUT / "junit.xml")).failures == 1
    night("v5", 1, turns=2400)
    assert "mae_bpm" in regressed_figures(night("v6", 1, turns=2400, bpm=80))
    night("v7", 1, turns=2400, bpm=80)

    text = ppgrig("history").text
    assert re.search(r"cycles_per_s +v4 .* v3 ", text)
    assert re.search(r"mae_bpm +v6 .* v5 ", text)
    ppgrig("history", "--csv", "history.csv")
    with Path("history.csv").open(newline="", encoding="utf-8") as file:
        assert [row["label"] for row in csv.DictReader(file)] == [f"v{number}" for number in range(1, 8)]


def test_a_baseline_may_lie_in_the_folder_that_the_run_rewrites():
    ppgrig("run", steady(), steady("gone"), "--firmware", dummy(bpm=80))
    done = ppgrig("run", steady(), steady("added"), "--firmware", dummy(), "--baseline", OUT)
    assert all(words in done.text for words in ("Improved: steady", "New: added", "Missing: gone"))
    assert "replaces its baseline" in done.text


def test_a_baseline_scaled_by_hand_is_used_and_one_that_matches_nothing_is_refused():
    runs = ppgrig("run", steady(), "--firmware", dummy()).runs
    runs[0]["resources"]["ram_bytes"] *= 0.801
    Path("goal.json").write_text(json.dumps({"schema": 1, "runs": runs}))
    arguments = ("run", steady(), "--firmware", dummy(), "--baseline", "goal.json")
    assert regressed_figures(ppgrig(*arguments, status=1).run) == {"ram_bytes"}
    text = ppgrig(*arguments, "--readback", "rtt", status=2).text
    assert "No run could be compared" in text
    assert "New: steady on dummy (virtual, rtt)" in text


def test_a_quarantined_run_shows_but_does_not_fail_the_night():
    quarantine = write_toml("known", '[[runs]]\nscenario = "hard"\nreason = "new filter pending"')
    done = ppgrig("run", steady("hard", mae_bpm=0), "--firmware", dummy(), "--quarantine", quarantine)
    assert done.run["outcome"] == "fail"
    assert "Quarantined: new filter pending" in done.text


def test_a_damaged_history_is_left_alone_and_does_not_cost_the_verdict():
    shutil.copy(dummy(), "history.sqlite")
    done = ppgrig("run", steady(), "--firmware", dummy(), "--history", "history.sqlite")
    assert "Going on without a history" in done.text
    assert Path("history.sqlite").read_bytes() == dummy().read_bytes()
