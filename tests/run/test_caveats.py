"""What a PASS leaves out is said beside it, and --strict fails it."""

import re
import shutil
from pathlib import Path

import pytest
from junitparser import JUnitXml

from ppgrig import Dut, assert_passed
from ppgrig.bench.virtual.bench import VirtualBench
from ppgrig.files.shipped import shipped_folder
from tests.command import OUT, everywhere, ppgrig, write_toml
from tests.dummy import blank, dummy, steady
from tests.labelled import labelled

pytestmark = pytest.mark.usefixtures("workspace")


def fails_only_under_strict(*arguments, words):
    ppgrig("run", *arguments)
    everywhere(ppgrig("run", *arguments, "--strict", status=1), words)
    assert JUnitXml.fromfile(str(OUT / "junit.xml")).failures == 1


def with_override(text, **limits):
    with (scenario := steady(**limits)).open("a") as file:
        file.write(f'\n[[overrides]]\nimages = ["dummy"]\nreason = "a known gap"\n{text}')
    return scenario


@pytest.mark.parametrize("other_limit", [(), ("--limit", "coverage=0.5")])
def test_accuracy_that_no_limit_judged_never_looks_like_a_clean_pass(other_limit):
    done = ppgrig("run", labelled(), "--firmware", dummy(bpm=300), *other_limit)
    everywhere(done, "accuracy not judged", "--limit mae_bpm=")
    assert done.text.splitlines()[-2] == "PASS: 1 passed, 0 failed, 0 errors; accuracy not judged"


def test_a_judged_run_has_no_caveat():
    done = ppgrig("run", labelled(), "--firmware", dummy(), "--limit", "mae_bpm=3", "--strict")
    assert done.text.splitlines()[-2] == "PASS: 1 passed, 0 failed, 0 errors"


def test_an_error_that_rests_on_a_few_readings_gets_a_warning_until_coverage_has_a_limit():
    arguments = ("run", labelled(duration_s=20), "--firmware", dummy(first_sample=600), "--limit=mae_bpm=3")
    everywhere(ppgrig(*arguments), "only 14% of the windows have a reading")
    assert "Warning" not in ppgrig(*arguments, "--limit=coverage=0.1").text


def test_an_error_that_rests_on_a_short_reference_gets_a_warning():
    lines = (recording := labelled(duration_s=40)).read_text().splitlines()
    recording.write_text("\n".join(lines[:400] + [line.removesuffix("72") for line in lines[400:]]))
    done = ppgrig("run", recording, "--firmware", dummy(), "--limit=mae_bpm=3")
    everywhere(done, "the reference covers only", "of 17 windows")


@pytest.mark.parametrize("entry", ["logs", "logs/*"])
def test_a_spoilt_recording_does_not_vanish_from_its_folder_in_silence(entry):
    labelled("logs/monday")
    for name, content in {"empty.csv": b"", "zeros.csv": bytes(999), "tags.csv": b"", "a.md": b"Hi"}.items():
        Path("logs", name).write_bytes(content)
    done = ppgrig("run", entry, "--firmware", dummy(), "--limit=mae_bpm=3")
    everywhere(done, "no PPG was found in empty.csv, zeros.csv, which did not run")


def test_the_last_line_says_that_a_baseline_was_met_only_in_part():
    ppgrig("run", steady("a"), steady("b"), "--firmware", dummy(), "--out", "good")
    done = ppgrig("run", steady("a"), steady("c"), "--firmware", dummy(), "--baseline", "good")
    assert "baseline are missing; not all could be compared with the baseline" in done.text.splitlines()[-2]


def test_strict_wants_a_limit_only_where_there_is_a_reference():
    fails_only_under_strict(labelled(), "--firmware", dummy(), words="no limit holds the error")
    everywhere(ppgrig("run", blank(10), "--firmware", dummy(), "--strict"), "accuracy not judged")
    with pytest.raises(AssertionError, match="accuracy not judged"):
        assert_passed(Dut(dummy(), strict=True).run(labelled()))


def test_strict_wants_a_reading():
    fails_only_under_strict(blank(10), "--firmware", dummy(first_sample=10_000), words="no valid reading")


def test_strict_wants_every_deadline_met_unless_a_limit_allows_some():
    arguments = (steady(duration_s=8, mae_bpm=3), "--firmware", dummy(estimate_turns=700_000))
    fails_only_under_strict(*arguments, words="missed 8 deadlines")
    ppgrig("run", *arguments, "--strict", "--limit", "missed_deadlines=8")


def test_strict_wants_every_limit_measured(monkeypatch):
    play = VirtualBench.play
    # As on a physical bench, where the sensors see a wrist of their own.
    monkeypatch.setattr(VirtualBench, "play", lambda *given, **named: play(*given, **named) and False)
    arguments = (steady(mae_bpm=3), "--firmware", dummy(), "--feed", "sensors")
    fails_only_under_strict(*arguments, words="could not measure mae_bpm")


@pytest.mark.parametrize(
    ("before", "after", "words"), [("ab", "a", "did not run"), ("a", "ab", "no such run")]
)
def test_strict_wants_the_runs_of_the_baseline_and_no_others(before, after, words):
    ppgrig("run", *(steady(name, mae_bpm=3) for name in before), "--firmware", dummy(), "--out", "good")
    scenarios = [steady(name, mae_bpm=3) for name in after]
    fails_only_under_strict(*scenarios, "--firmware", dummy(), "--baseline", "good", words=words)


@pytest.mark.parametrize("override", ['lift = ["mae_bpm"]', "limits = { mae_bpm = 20 }"])
def test_a_waived_limit_shows_like_an_expected_failure(override):
    scenarios = (with_override(override, mae_bpm=3), steady("plain", mae_bpm=20))
    done = ppgrig("run", *scenarios, "--firmware", dummy(bpm=80), "--strict")
    assert [run["outcome"] for run in done.runs] == ["pass", "pass"]
    everywhere(done, "waived", "mae_bpm is ", "limit of 3", "a known gap")
    assert "PASS: 1 passed, 0 failed, 0 errors, 1 waived" in done.text
    assert JUnitXml.fromfile(str(OUT / "junit.xml")).skipped == 1


def test_a_waiver_that_is_not_needed_gets_a_warning():
    done = ppgrig("run", with_override('lift = ["mae_bpm"]', mae_bpm=3), "--firmware", dummy())
    everywhere(done, "the waiver of mae_bpm is no longer needed")
    assert "1 passed" in done.text


def test_every_run_is_counted_once():
    scenarios = [
        steady("a", mae_bpm=0),
        steady("b", mae_bpm=0),
        steady("c", mae_bpm=3),
        steady("d", mae_bpm=3),
    ]
    ppgrig("run", *scenarios, "--firmware", dummy(), "--out", "good", status=1)
    quarantine = write_toml("known", '[[runs]]\nscenario = "b"\nreason = "loose cable"')
    options = ("--firmware", dummy(turns=2400), "--baseline", "good", "--quarantine", quarantine)
    assert "FAIL: 0 passed, 1 failed, 0 errors, 2 regressed, 1 quarantined" in (
        ppgrig("run", *scenarios, *options, status=1).text
    )


@pytest.mark.parametrize(
    ("macros", "options", "words"),
    [
        ({}, ("--fixture", "renamed.toml"), "the fixture is 'virtual' here and 'renamed' there"),
        ({}, ("--readback", "rtt"), "is 'serial' here and 'rtt' there"),
        ({"flaw": 1}, (), "The baseline's run did not finish"),
    ],
)
def test_a_baseline_that_compares_nothing_is_bad_input(macros, options, words):
    shutil.copy(shipped_folder("fixtures") / "virtual.toml", "renamed.toml")
    ppgrig("run", steady(), "--firmware", dummy(**macros), *options, "--out", "good", status=len(macros))
    done = ppgrig("run", steady(), "--firmware", dummy(turns=2400), "--baseline", "good", status=2)
    everywhere(done, "No run could be compared", words, "take a new baseline")


def test_a_tolerance_with_nothing_to_apply_to_gets_a_warning():
    arguments = ("run", steady(), "--firmware", dummy(), "--tolerance", "recovery_s=1")
    assert re.search("Warning: --tolerance .* no --baseline", ppgrig(*arguments, "--out", "good").text)
    assert "Warning: --tolerance on recovery_s had nothing" in ppgrig(*arguments, "--baseline", "good").text
