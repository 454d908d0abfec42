"""What report.html says of waivers, sensors, threads and older results, in a real browser."""

from pathlib import Path

import pytest

from ppgrig.results import Check, Comparison, Problem, Radio, SensorUse, ThreadUse, load_results
from tests.made_up import made_up_run
from tests.reports.browser import find, texts

RELEASED_RESULTS = Path(__file__).parents[1] / "release/e32bcea/results.json"
REASON = "It gives no reading in motion, as its paper says, so the last one stands for minutes. " * 3


def waived_run(**fields):
    missed = Check(figure="mae_bpm", value=64.7, limit=5, passed=False, set_by="scenario", reason=REASON)
    met = Check(figure="coverage", value=0.2, limit=0.1, passed=True, set_by="scenario", reason=REASON)
    figures = {"mae_bpm": 64.7, "coverage": 0.2, "within_5_bpm_percent": 12, "peak_estimate_cycles": 1234567}
    return made_up_run(waived=[missed], checks=[met], **figures, **fields)


def rows(page, caption):
    (table,) = [table for table in find(page, "#run-0 table") if table.text.startswith(caption)]
    return table.text.splitlines()[1:]


@pytest.mark.parametrize(
    ("run", "headline", "colour"),
    [
        (made_up_run(accuracy_judged=True), "✓ PASS", "pass"),
        (made_up_run(accuracy_judged=False), "⚠ PASS, accuracy not judged", "doubtful"),
        (waived_run(), "⚠ PASS, 1 limit waived", "doubtful"),
        (waived_run(outcome="fail"), "✗ FAIL, 1 limit waived", "fail"),
    ],
    ids=["clean", "not judged", "waived", "failed"],
)
def test_only_a_clean_pass_looks_like_one(page_of, run, headline, colour):
    page = page_of([run])
    assert texts(page, f"header.{colour} h1") == [headline]
    assert ("--limit mae_bpm" in texts(page, "header")[0]) == (run.accuracy_judged is False)
    assert all(REASON.strip() in text and "64.70" in text for text in texts(page, "#waived"))
    assert len(texts(page, "#waived")) == len(run.waived)


@pytest.mark.parametrize("width_px", [320, 700, 1280])
def test_a_figures_name_stays_on_one_line_beside_a_long_reason(page_of, width_px):
    page = page_of([waived_run(baseline=Comparison(status="same", before=waived_run()))], width_px=width_px)
    line_counts = page.execute_script(
        """return [...document.querySelectorAll(".figures th")].map((name) => {
            const range = new Range();
            range.selectNodeContents(name);
            return range.getClientRects().length;
        })"""
    )
    assert line_counts == [1] * 4
    assert page.execute_script("return document.documentElement.scrollWidth") <= width_px


def test_figures_stand_beside_the_baselines_unless_the_bench_differs(page_of):
    before = made_up_run(mae_bpm=2, first_hr_s=6, cycles_per_s=1000, source="measured")
    run = made_up_run(mae_bpm=3, cycles_per_s=2000, baseline=Comparison(status="same", before=before))
    page = page_of([run])
    assert rows(page, "Accuracy")[1:] == ["mae_bpm 3 2 +50.0 %"]
    assert rows(page, "Latency")[1:] == ["first_hr_s none 6"]
    assert rows(page, "Resources modelled") == ["cycles_per_s 2,000"]


def test_sensors_threads_bounds_and_gaps_in_the_model_have_their_tables(page_of):
    warning = "Warning: the firmware relied on <b>PDM</b>."
    run = made_up_run(stack_bytes=400, not_modelled=["<b>PDM</b>"], notes=[warning], link={"resent": 2})
    run.sensor_use = SensorUse(
        source="modelled", ppg_missed_samples=7, settings={"led_ma": 9.5}, rejections=["<i>0x7F</i>"]
    )
    run.resources.threads = [ThreadUse(name="<idle>", cycles_percent=3, stack_bytes=96, stack_free_bytes=32)]
    run.resources.lower_bounds = {"stack_bytes": "the stack was only painted"}
    run.radio = Radio(source="measured", reconnection_s=2.5)
    run.unmeasured = ["mean_current_ma"]
    page = page_of([run])
    assert rows(page, "Sensor use modelled") == ["ppg_missed_samples 7"]
    assert rows(page, "Sensor settings") == ["led_ma 9.50"]
    assert rows(page, "Writes that a sensor rejected") == ["<i>0x7F</i>"]
    assert rows(page, "Threads")[-1] == "<idle> 3 96 32"
    assert rows(page, "Radio measured") == ["reconnection_s 2.50"]
    assert rows(page, "Link") == ["resent 2"]
    assert rows(page, "Used by the firmware, and not modelled") == ["<b>PDM</b>"]
    assert rows(page, "Resources") == [
        "stack_bytes at least 400",
        "A lower bound: the stack was only painted.",
    ]
    assert "limit was not judged" in rows(page, "Power")[1]
    assert texts(page, "#warnings p") == [warning]


def test_a_bench_fault_and_a_quarantined_crash_are_shown_but_are_no_cause(page_of):
    fault = made_up_run("a", outcome="error", problem=Problem(cause="bench", message="No probe."))
    crash = Problem(cause="firmware", message="HardFault.")
    known = made_up_run("b", outcome="fail", problem=crash, quarantine="Ticket 7")
    known.provenance.debug_arguments = ["b.toml"]
    page = page_of([fault, known])
    assert texts(page, ".cause") == []
    first, second = texts(page, "#findings li")
    assert "Bench fault: No probe." in first
    assert all(words in second for words in ("HardFault.", "Ticket 7", "ppgrig debug b.toml"))


def test_results_of_the_first_release_are_drawn_as_a_run_and_as_a_baseline(page_of):
    runs = load_results(RELEASED_RESULTS).runs
    runs[0].baseline = Comparison(status="same", before=runs[0].model_copy())
    page = page_of(runs)
    assert texts(page, ".timeline label span")[:2] == [runs[0].firmware, "baseline (the same)"]
    assert rows(page, "Cycles a second by function")
    assert "NaN" not in find(page, "#run-0")[0].get_attribute("innerHTML")
