"""Regressions planted in real firmware, and whether the rig names each first."""

import json
import re
import shutil
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from junitparser import JUnitXml
from markdown_it import MarkdownIt

from ppgrig import load_results
from tests.command import OUT, ppgrig
from tests.dummy import Flaw, dummy, steady
from tests.explain.watch import errand, groups, place_of, watch

pytestmark = pytest.mark.usefixtures("workspace")

THREE = ("SMOOTHING_TURNS=60", "SCRATCH_BYTES=2064", "MOVING_BPM=30")
EITHER_WAY = pytest.mark.parametrize("style", [(), ("INLINED",)], ids=["called", "inlined"])

_baselines = TemporaryDirectory(prefix="ppgrig-baselines-")


@cache
def baseline(*macros):
    folder = Path(_baselines.name, "-".join(("good", *macros)))
    ppgrig("run", errand(), steady(), "--firmware", watch(*macros), "--out", folder)
    return folder


def night(*macros, against=()):
    good = against if isinstance(against, Path) else baseline(*against)
    return ppgrig("run", errand(), steady(), "--firmware", watch(*macros), "--baseline", good, status=1)


@EITHER_WAY
def test_three_regressions_at_once_are_each_named_first_in_their_group(style):
    done = night(*THREE, *style, against=style)
    found = groups(done.text)
    assert sorted(found) == ["Accuracy", "Cycles", "Stack"]
    assert next(iter(found)) == "Accuracy"
    assert re.match(
        r"errand, from 1[34] to 2[67] s, running: 102.0 bpm, where the baseline had 72", found["Accuracy"][0]
    )
    assert found["Cycles"][0].startswith(f"smooth ({place_of('void SMOOTH')}): +")
    assert f"busiest line is {place_of('the smoothing loop')}" in found["Cycles"][0]
    assert "search_peak" not in "".join(found["Cycles"])
    assert found["Stack"][0].startswith("blend")
    assert f"scratch ({place_of('scratch[SCRATCH_BYTES]')}) takes 2,064 bytes" in found["Stack"][0]
    assert "in the baseline" in found["Stack"][1]
    assert done.text.count("cycles_per_s went from") == 1
    assert "Cycles: watch on virtual, in errand, steady" in done.text

    leads = [lines[0] for lines in found.values()]
    summary = MarkdownIt().render((OUT / "summary.md").read_text())
    (suite,) = JUnitXml.fromfile(str(OUT / "junit.xml"))
    (failure,) = next(iter(suite)).result
    assert place_of("void SMOOTH") in (OUT / "summary.md").read_text()
    assert [summary.count(lead) for lead in leads] == [1, 1, 1]
    assert all(lead.partition(":")[0] in failure.text for lead in leads)
    assert leads[0] in failure.message
    assert groups(ppgrig("compare", baseline(*style), OUT, status=1).text) == found


def test_the_call_paths_add_up_to_the_cycles_and_hold_what_was_inlined():
    resources = load_results(baseline("INLINED")).runs[0].resources
    paths = {tuple(path.functions): path for path in resources.call_paths if path.in_algorithm}
    assert sum(path.cycles_per_s for path in paths.values()) == pytest.approx(
        resources.cycles_per_s, rel=0.01
    )
    assert paths["ppg_algorithm_sample", "refine", "search_peak"].calls_per_s == 32


@EITHER_WAY
def test_a_function_that_is_only_called_more_often_is_not_blamed(style):
    lead, *rest = groups(night("SEARCHES=2", *style, against=style).text)["Cycles"]
    assert re.match(r"refine \(.* in its calls of search_peak", lead)
    assert not any(line.startswith("search_peak") for line in rest)


def test_library_code_is_put_down_to_the_function_that_calls_it():
    found = groups(night("SINES").text)
    assert re.match(r"smooth \(.* in its calls of sinf", found["Cycles"][0])


def test_a_function_that_stops_being_inlined_is_still_the_same_function():
    lines = groups(night("SMOOTHING_TURNS=60", against=("INLINED",)).text)["Cycles"]
    assert lines[0].startswith("smooth (")
    assert "search_peak" not in "".join(lines)


def test_a_new_name_is_not_a_change():
    found = groups(night("SMOOTH=low_pass", "SEARCHES=2", "TABLE").text)
    assert found["Cycles"][0].startswith("refine (")
    assert "low_pass" not in "".join(found["Cycles"])
    assert found["Flash"][0] == f"gain_table ({place_of('gain_table[1500]')}): +3,000 bytes; it is new."
    renamed = groups(night("SMOOTH=low_pass", "SMOOTHING_TURNS=60").text)["Cycles"]
    assert re.match(r"low_pass \(.*it was named smooth", renamed[0])


def test_a_buffer_that_grew_is_ram_and_not_stack():
    found = groups(night("HISTORY=1024").text)
    assert list(found) == ["RAM"]
    assert found["RAM"][0] == f"history ({place_of('history[HISTORY]')}): +1,920 bytes, from 128 to 2,048."


def test_a_frame_that_grew_off_the_deepest_path_is_compared_with_what_it_was():
    lead = groups(night("WINDOW=2000").text)["Stack"][0]
    assert re.match(r"smooth \(.*\): \+[12],\d+ bytes, from \d+ to .* window ", lead)


def test_a_deeper_recursion_says_how_deep():
    lead = groups(night("DEPTH=12").text)["Stack"][0]
    assert re.match(r"descend \(.*in a recursion 12 calls deep, against 1", lead)


@pytest.mark.parametrize("error_bpm", [-20, 2])
def test_a_reading_that_is_wrong_at_rest_is_not_put_down_to_motion(error_bpm):
    lines = groups(night(f"RESTING_BPM={error_bpm}").text)["Accuracy"]
    spans = [line for line in lines if ", from " in line]
    assert spans[0].startswith("errand, from 0 to 1" if error_bpm < 0 else ("errand", "steady"))
    assert f": {72 + error_bpm}.0 bpm" in spans[0]
    assert "running" not in "".join(spans)


def test_with_no_baseline_a_failed_limit_shows_where_the_reference_was_left():
    done = ppgrig("run", errand(), "--firmware", watch("MOVING_BPM=30"), "--limit", "mae_bpm=3", status=1)
    assert re.match(
        r"errand, from 1[34] to 2[67] s, running: 102.0 bpm; the reference is 7",
        groups(done.text)["Accuracy"][0],
    )


@pytest.mark.parametrize(("limit", "lead"), [("mae_valid_bpm=3", "78.0 bpm"), ("coverage=0.9", "no reading")])
def test_a_silence_leads_only_where_it_counts(limit, lead):
    image = watch("MOVING_BPM=-72", "RESTING_BPM=6")
    done = ppgrig("run", errand(), "--firmware", image, "--limit", limit, status=1)
    assert lead in groups(done.text)["Accuracy"][0]


@EITHER_WAY
def test_a_crash_in_a_callee_has_its_time_and_its_callers(style):
    done = ppgrig("run", errand(), steady(), "--firmware", watch("CRASH_SAMPLE=177", *style), status=1)
    lines = groups(done.text)["Crash or hang"]
    assert "at 5.50 s of signal in errand" in lines[1]
    assert lines[2:5] == [
        f"#0  write_log ({place_of('the faulting line')})",
        f"#1  track ({place_of('the call of the faulting function')})",
        f"#2  ppg_algorithm_sample ({place_of('the call of its caller')})",
    ]
    assert done.text.count("Crashed in") == 1
    assert lines[-1].startswith("To stop there in gdb: ppgrig debug ")
    assert "times" not in done.text


@pytest.mark.parametrize(("flaw", "function"), [(Flaw.HANG, "wait_for_ever"), (Flaw.OVERFLOW, "recurse")])
def test_a_hang_and_an_overflow_have_a_backtrace_too(flaw, function):
    crash = ppgrig("run", steady(), "--firmware", dummy(flaw=flaw), status=1).run["crash"]
    assert crash["t_s"] == 99 / 32
    names = [caller["function"] for caller in crash["backtrace"]]
    assert names[:3] == [function, "show_flaw", "ppg_algorithm_sample"]
    assert (crash["backtrace"][0]["calls"] > 100) == (flaw == Flaw.OVERFLOW)


@EITHER_WAY
def test_a_baseline_of_the_first_release_is_explained_by_what_it_holds(style):
    released = json.loads((Path(__file__).parents[1] / "release/e32bcea/results.json").read_text())["runs"][0]
    stored = json.loads((baseline(*style) / "results.json").read_text())["runs"]
    for run in stored:
        run["resources"] = {name: run["resources"][name] for name in released["resources"]}
    Path("old.json").write_text(
        json.dumps({"schema": 1, "runs": [{n: run[n] for n in released} for run in stored]})
    )
    found = groups(night(*THREE, "TABLE", *style, against=Path("old.json")).text)
    assert "smooth" in found["Cycles"][0]
    assert f"busiest line is {place_of('the smoothing loop')}" in found["Cycles"][0]
    assert found["Flash"][0].startswith("gain_table")
    assert found["Stack"][0].startswith("blend")
    assert "running" in found["Accuracy"][0]


def test_compare_judges_only_the_difference():
    shutil.copytree(baseline(), "good")
    assert "NO WORSE: of 2 runs, 2 same" in ppgrig("compare", "good", "good/results.json").text
    ppgrig("run", errand(), steady(), "--firmware", watch("SEARCHES=2"), "--limit", "ram_bytes=1", status=1)
    assert list(groups(ppgrig("compare", "good", OUT, status=1).text)) == ["Cycles"]
    assert "Improved: errand" in ppgrig("compare", OUT, "good").text
    ppgrig("compare", "good", OUT, "--tolerance", "cycles_per_s=150%", "--tolerance", "peak_cycles=150%")


def test_compare_does_not_pass_a_night_that_was_cut_short():
    stored = json.loads((baseline() / "results.json").read_text())
    Path("cut.json").write_text(json.dumps(stored | {"runs": stored["runs"][:1]}))
    assert "did not finish" in ppgrig("compare", baseline(), "cut.json", status=2).text


def test_compare_refuses_what_it_cannot_compare():
    ppgrig("run", steady("other"), "--firmware", watch())
    assert "No run could be compared" in ppgrig("compare", baseline(), OUT, status=2).text
    assert "ppgrig run --firmware" in ppgrig("compare", watch(), OUT, status=2).text
    assert "absent" in ppgrig("compare", OUT, "absent", status=2).text
