"""Finding scenarios by name, suite, file and folder."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from ppgrig.errors import InputError
from ppgrig.figures import Limit
from ppgrig.recordings.options import ReadOptions
from ppgrig.scenarios.catalog import find_scenarios, load_synthetic, shipped_scenarios, shipped_suites

STEADY = "[[segments]]\nduration_s = 30\nbpm = 70\n"
EXCERPT = """
[wearer]
age_years = 41

[recording]
path = "logs/wrist.csv"
start_s = 10
duration_s = 20

[[faults]]
kind = "shift"
start_s = 5
size = 2

[limits]
mae_bpm = 3
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def write_recording(name, timed=True):
    rows = [("time_s", "ppg", "hr_bpm")]
    rows += [(t_s, 500 + 10 * np.sin(2 * np.pi * 1.25 * t_s), 75) for t_s in np.arange(2000) / 50]
    write(name, "".join(",".join(map(str, row if timed else row[1:])) + "\n" for row in rows))


def names(argument):
    return [scenario.name for scenario in find_scenarios(argument)]


def test_three_suites_hold_every_shipped_scenario_once():
    assert sorted(names("nightly") + names("hard-motion") + names("sensor-faults")) == sorted(
        shipped_scenarios()
    )
    assert not shipped_scenarios().keys() & shipped_suites().keys()
    assert all(file.summary for file in (*shipped_scenarios().values(), *shipped_suites().values()))


def test_the_mohan_suites_follow_table_1():
    minutes = {
        suite: sorted(shipped_scenarios()[name].duration_s / 60 for name in names(f"mohan-{suite}"))
        for suite in ("mild", "medium", "heavy")
    }
    assert minutes == {"mild": [5, 5, 5, 5, 5, 10, 10], "medium": [5, 5, 5, 5, 10], "heavy": [5]}


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("nightley", "Did you mean 'nightly'"),
        ("wlak.toml", "does not exist. Did you mean 'walk.toml'"),
        ("absent/walk.csv", "does not exist. Check the path"),
        ("walk.toml/x.csv", "Cannot read|does not exist"),
        ("", "name is empty"),
        ("empty", "no recording"),
    ],
)
def test_what_cannot_be_found_is_refused_with_a_hint(argument, message):
    write("walk.toml", STEADY)
    Path("empty").mkdir()
    with pytest.raises(InputError, match=message):
        find_scenarios(argument)


def test_a_suite_finds_its_files_beside_it_and_plays_each_once():
    write("team/walk.toml", STEADY)
    write("team/all.toml", 'scenarios = ["walk.toml", "rest", "quick", "./walk.toml"]')
    assert names("team/all.toml") == ["walk", "rest", "recovery", "brief-motion"]


@pytest.mark.parametrize(("entry", "message"), [("a.toml", "includes itself"), ("rset", "b.toml.*'rest'")])
def test_a_bad_suite_entry_is_refused(entry, message):
    write("a.toml", 'scenarios = ["b.toml"]')
    write("b.toml", f'scenarios = ["{entry}"]')
    with pytest.raises(InputError, match=message):
        find_scenarios("a.toml")


def test_a_folder_gives_its_scenario_files_and_recordings_and_nothing_else():
    write("all/deep/walk.TOML", STEADY)
    write("all/.old/walk.toml", STEADY)
    write("all/budget.toml", "ram_bytes = 1000")
    write("all/suite.toml", 'scenarios = ["quick"]')
    assert names("all") == ["walk"]
    write_recording("all/wrist.csv")
    assert names("all") == ["walk", "wrist"]


def test_a_broken_scenario_in_a_folder_is_reported_not_skipped():
    write("all/good.toml", STEADY)
    write("all/bad.toml", STEADY.replace("segments", "segment"))
    with pytest.raises(InputError, match=r"bad\.toml"):
        find_scenarios("all")


def test_a_bare_recording_keeps_its_rate_and_has_no_limits():
    write_recording("wrist.csv", timed=False)
    (scenario,) = find_scenarios("wrist.csv", ReadOptions(rate_hz=50))
    assert scenario.recording(32, 1).rate_hz == 50
    assert scenario.limits("tdhr") == ()
    with pytest.raises(InputError, match="not one synthetic scenario"):
        load_synthetic("wrist.csv")


def test_a_scenario_file_edits_the_recording_beside_it():
    write_recording("team/logs/wrist.csv")
    write("team/excerpt.toml", EXCERPT)
    (scenario,) = find_scenarios("team/excerpt.toml")
    recording = scenario.recording(32, 1)
    assert (recording.name, recording.duration_s, recording.wearer.age_years) == ("excerpt", 20, 41)
    assert recording.ppg[0, 400:800].mean() - recording.ppg[0, :200].mean() == pytest.approx(40, abs=0.5)
    assert recording.reference_bpm == pytest.approx([75] * 7)
    assert scenario.limits("tdhr") == (Limit("mae_bpm", 3),)


def test_an_excerpts_hash_follows_its_span_and_not_its_place():
    hashes = []
    for folder, text in (("a", EXCERPT), ("b", EXCERPT), ("c", EXCERPT.replace("= 10", "= 12"))):
        write_recording(f"{folder}/logs/wrist.csv")
        write(f"{folder}/excerpt.toml", text)
        hashes.append(find_scenarios(f"{folder}/excerpt.toml")[0].content_hash())
    assert hashes[0] == hashes[1] != hashes[2]


@pytest.mark.parametrize("argument", ["rest", "logs/wrist.csv", "excerpt.toml"])
def test_a_pickled_scenario_plays_the_same_from_another_folder(argument, monkeypatch):
    write_recording("logs/wrist.csv")
    write("excerpt.toml", EXCERPT)
    (scenario,) = find_scenarios(argument)
    monkeypatch.chdir("logs")
    copy = pickle.loads(pickle.dumps(scenario))
    assert np.array_equal(copy.recording(32, 1).ppg, scenario.recording(32, 1).ppg)
    assert copy.content_hash() == scenario.content_hash()
