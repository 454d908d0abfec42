"""The script of examples/nightly.yml, run as GitHub Actions runs it."""

import configparser
import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from ppgrig.files.shipped import shipped_folder
from tests.command import write_toml
from tests.dummy import dummy, steady

ROOT = Path(__file__).parents[2]
WORKFLOW = yaml.safe_load((ROOT / "examples/nightly.yml").read_text())
BASELINE = Path("home/ppgrig/acme/watch/baseline.json")

pytestmark = [pytest.mark.usefixtures("workspace"), pytest.mark.needs("bash")]


def stand_in_for_tox(scenarios):
    """It runs tox.ini's command with no install, and on short scenarios in place of three hours of them."""
    settings = configparser.ConfigParser()
    settings.read(ROOT / "tox.ini")
    command = settings["testenv:nightly"]["commands"].replace("{posargs}", '"$@"')
    command = command.replace(" nightly ", f" {shlex.join(map(str, scenarios))} ")
    tox = Path("temp/tox/bin/tox")
    tox.parent.mkdir(parents=True, exist_ok=True)
    tox.write_text(
        f'#!/bin/sh\nwhile [ "$1" != -- ]; do shift; done\nshift\n"{sys.executable}" -m {command}\n'
    )
    tox.chmod(0o755)


def night(image, accept=""):
    (step,) = (step for step in WORKFLOW["jobs"]["bench"]["steps"] if step.get("name") == "Run the suite")
    shutil.copy(image, WORKFLOW["env"]["IMAGE"])
    runner = {"HOME": Path("home").resolve(), "RUNNER_TEMP": "temp", "GITHUB_REPOSITORY": "acme/watch"}
    environment = os.environ | WORKFLOW["env"] | runner | {"GITHUB_SHA": "f" * 40, "ACCEPT": accept}
    return subprocess.run(["bash", "-ec", step["run"]], env=environment, check=False, timeout=300).returncode


@pytest.fixture(autouse=True)
def checkout(workspace):
    for folder in ("build", "hil"):
        Path(folder).mkdir()
    shutil.copy(shipped_folder("fixtures") / "virtual.toml", WORKFLOW["env"]["FIXTURE"])
    write_toml("hil/budget", "ram_bytes = 60_000")


def test_a_first_night_that_fails_becomes_the_baseline_and_it_moves_only_on_request():
    stand_in_for_tox([steady(mae_bpm=3)])
    assert night(dummy(bpm=80)) == 1
    first = BASELINE.read_text()
    assert json.loads(first)["strict"]
    assert night(dummy(turns=2400)) == 1
    assert (
        json.loads(Path("results/results.json").read_text())["runs"][0]["baseline"]["status"] == "regressed"
    )
    assert BASELINE.read_text() == first
    assert night(dummy(turns=2400), accept="true") == 0
    assert BASELINE.read_text() != first


def test_a_night_without_all_its_figures_is_no_baseline():
    Path("broken.csv").write_text("not a recording")
    stand_in_for_tox([steady(mae_bpm=3), "broken.csv"])
    assert night(dummy()) == 2
    assert not BASELINE.exists()
