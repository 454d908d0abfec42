"""The main job, from the command line to the exit status."""

import os
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from junitparser import JUnitXml

from ppgrig.files.shipped import shipped_folder
from tests.command import OUT, comparable, ppgrig, started, stored_runs, wait_until, write_toml
from tests.dummy import dummy, steady

pytestmark = pytest.mark.usefixtures("workspace")

PROMISED_FIELDS = {
    "accuracy": "mae_bpm mae_valid_bpm coverage mape_percent within_5_bpm_percent rcf",
    "resources": "flash_bytes ram_bytes stack_bytes cycles_per_s peak_cycles instructions_per_s",
    "latency": "first_hr_s",
    "power": "mean_current_ma",
}


def write_pulse(name, bpm=84, rate_hz=50, duration_s=40):
    t_s = np.arange(0, duration_s, 1 / rate_hz)
    rows = np.column_stack([t_s, np.sin(2 * np.pi * bpm / 60 * t_s), np.full_like(t_s, bpm)])
    np.savetxt(name, rows, "%.4f", ",", header="time_s,ppg,hr_bpm", comments="")
    return name


def test_the_default_run_passes_and_writes_all_that_is_promised():
    done = ppgrig("run")
    assert "(max 66,000)" in done.text
    assert "(max 2,400,000)" in done.text
    for run in done.runs:
        assert (run["firmware"], run["fixture"], run["outcome"]) == ("tdhr", "virtual", "pass")
        assert run["resources"]["source"] == run["power"]["source"] == "modelled"
        assert run["link"] == {"resent_frames": 0, "bad_frames": 0}
        for section, names in PROMISED_FIELDS.items():
            assert all(run[section][name] > 0 for name in names.split())
    assert JUnitXml.fromfile(str(OUT / "junit.xml")).tests == len(done.runs) == 3
    assert {path.name for path in OUT.iterdir()} == {"results.json", "junit.xml", "report.html", "summary.md"}


def test_a_budget_a_tenth_under_the_cost_fails_and_names_the_largest_users():
    arguments = ("run", steady(), "--firmware", dummy())
    cost = ppgrig(*arguments).run["resources"]
    limits = f"cycles_per_s = {cost['cycles_per_s'] * 0.9}\nram_bytes = {cost['ram_bytes'] - 1}"
    done = ppgrig(*arguments, "--budget", write_toml("tight", limits), status=1)
    assert done.run["outcome"] == "fail"
    assert re.search(r"cycles_per_s .* 11.1 % over .* Largest: spin ", done.text)
    assert re.search(r"ram_bytes .* Largest: large_table 3,000", done.text)
    assert "dummy.c" in [Path(share["name"]).name for share in cost["memory_bytes_by_file"]]


def test_a_csv_at_50_hz_is_read_within_2_bpm_by_firmware_and_model():
    board = ppgrig("run", write_pulse("pulse.csv")).run
    assert board["scenario"] == "pulse"
    assert board["accuracy"]["mae_bpm"] < 2
    model = ppgrig("run", "pulse.csv", "--engine", "model").run
    assert [reading["bpm"] for reading in model["readings"]] == pytest.approx(
        [reading["bpm"] for reading in board["readings"]], abs=0.01
    )
    assert model["resources"]["cycles_per_s"] is None


def test_a_recording_with_no_pulse_passes_its_budget_with_a_warning():
    Path("flat.csv").write_text("ppg\n" + "5000\n" * 400)
    done = ppgrig("run", "flat.csv", "--rate", 32)
    assert "no valid reading at all" in done.text
    assert (done.run["accuracy"]["mae_bpm"], done.run["accuracy"]["coverage"]) == (None, 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.csv", "absent.csv"),
        ("--firmware thdr", "tdhr"),
        ("--firmware absent.elf", "absent.elf"),
        ("--fixture virtul", "virtual"),
        ("--baseline absent.json", "absent.json"),
        ("--quarantine absent.toml", "absent.toml"),
        ("--rate nan", "--rate"),
        ("--engine model --feed live", "--feed"),
        ("--fixture cortex-m4 --readback serial", "[serial]"),
        ("--feed sensors --starts 3", "--starts"),
        ("--jobs 0", "--jobs"),
        ("--out a-file", "--out"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(arguments, cause):
    Path("a-file").touch()
    assert cause in ppgrig("run", *arguments.split(), status=2).text


def test_a_bad_file_costs_only_its_own_run_and_the_highest_status_wins():
    Path("broken.csv").write_bytes(bytes(range(256)))
    scenarios = ("broken.csv", steady("fails", mae_bpm=0), steady("passes"))
    done = ppgrig("run", *scenarios, "--firmware", dummy(), status=2)
    assert [run["outcome"] for run in done.runs] == ["error", "fail", "pass"]


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, 1), (signal.SIGTERM, 2), (signal.SIGKILL, 1)])
def test_an_interrupted_night_keeps_its_results_and_resumes(number, jobs):
    arguments = ("run", steady("short"), steady("long", duration_s=3000), "--jobs", jobs)
    with started(*arguments) as process:
        wait_until(stored_runs)
        process.send_signal(number)
        text, _ = process.communicate(timeout=60)
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert "Traceback" not in text
    (kept,) = stored_runs()
    steady("long", duration_s=14)
    first, second = ppgrig(*arguments[:3], "--resume").runs
    assert first == kept
    assert second["duration_s"] == 14


def test_resuming_repeats_a_run_whose_image_has_changed():
    ppgrig("run", steady(), "--firmware", dummy())
    assert ppgrig("run", steady(), "--firmware", dummy(bpm=80), "--resume").run["accuracy"]["mae_bpm"] > 5


def test_results_do_not_depend_on_the_number_of_jobs():
    shutil.copy(shipped_folder("fixtures") / "virtual.toml", "second.toml")
    arguments = ("run", steady("a"), steady("b", seed=2), "--firmware", "tdhr", "--firmware", dummy())
    alone = ppgrig(*arguments)
    assert "Side by side" in alone.text
    together = ppgrig(*arguments, "--jobs", 3, "--fixture", "virtual", "--fixture", "second.toml").runs
    assert comparable(together[:4]) == comparable(alone.runs)
    assert comparable(together[4:]) == comparable([run | {"fixture": "second"} for run in alone.runs])


def test_a_terminal_that_is_not_unicode_still_gets_the_verdict():
    with started("run", steady("心拍"), env=os.environ | {"PYTHONIOENCODING": "ascii"}) as process:
        text, _ = process.communicate(timeout=120)
    assert "PASS: 1 passed" in text


def test_list_names_what_ships():
    text = ppgrig("list").text
    assert all(name in text for name in ("tdhr-lstm", "nrf52840-dk", "nightly", "cadence-crossing", "mohan"))
