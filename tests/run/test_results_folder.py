"""What is in --out is the verdict of the last command, whoever listens to it."""

import os
import subprocess

import pytest
from junitparser import JUnitXml

from ppgrig.files.folder_lock import lock_folder
from tests.command import OUT, everywhere, ppgrig, started, stored_runs
from tests.dummy import dummy, steady

pytestmark = pytest.mark.usefixtures("workspace")


@pytest.mark.parametrize("slip", ["--fixture absent", "--jobs 0", "--no-such-option", "--baseline absent"])
def test_a_refused_command_leaves_nothing_green(slip):
    arguments = ("run", steady(mae_bpm=3), "--firmware", dummy())
    ppgrig(*arguments)
    assert ppgrig(*arguments, *slip.split(), status=2).runs == []
    assert JUnitXml.fromfile(str(OUT / "junit.xml")).errors == 1
    assert (OUT / "summary.md").read_text().startswith("## ppgrig: ERROR")
    assert "<title>ERROR" in (OUT / "report.html").read_text()


def test_a_folder_that_another_run_holds_is_refused_and_left_alone():
    first = ppgrig("run", steady(mae_bpm=3), "--firmware", dummy(bpm=80), status=1)
    with lock_folder(OUT):
        second = ppgrig("run", steady(mae_bpm=3), "--firmware", dummy(), status=2)
    assert "its own --out" in second.text
    assert second.runs == first.runs
    everywhere(first, "mae_bpm is ")


def test_a_regressed_build_fails_twice_against_the_folder_that_it_rewrites():
    ppgrig("run", steady(), "--firmware", dummy())
    for _ in range(2):
        ppgrig("run", steady(), "--firmware", dummy(turns=2400), "--baseline", OUT, status=1)
    ppgrig("run", steady(), "--firmware", dummy(), "--baseline", OUT)


@pytest.mark.parametrize("closed", ["pipe", "stdout"])
def test_output_that_nobody_reads_does_not_change_the_verdict(closed):
    close = (lambda: os.close(1)) if closed == "stdout" else None
    scenarios = (steady("a", mae_bpm=3), steady("b", mae_bpm=3))
    with started(
        "run", *scenarios, "--firmware", dummy(), stderr=subprocess.PIPE, preexec_fn=close
    ) as process:
        process.stdout.close()
        process.stderr.close()
        assert process.wait(timeout=120) == 0
    assert len(stored_runs()) == 2
