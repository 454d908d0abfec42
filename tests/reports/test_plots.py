"""The curves, the zoom and the cursor, worked with a mouse and keys in a real browser."""

import re

import numpy as np
import pytest
from selenium.webdriver import Keys

from ppgrig.details import Crash, Departure, Evidence
from ppgrig.history.queries import Point, Trend
from ppgrig.reports.preview import make_preview
from ppgrig.results import Change, Comparison, CurrentPoint, Problem, Signal
from ppgrig.samples import Reading, Samples
from tests.command import wait_until
from tests.made_up import made_up_run
from tests.reports.browser import find, pointer_at, texts

DURATION_S, RATE_HZ = 100, 25


def run_of(bpm_at, scenario="walk", duration_s=DURATION_S, **fields):
    readings = [Reading(t_s, bpm_at(t_s)) for t_s in range(1, duration_s + 1)]
    run = made_up_run(scenario, duration_s=duration_s, readings=readings, **fields)
    run.signal = Signal(reference_bpm=[90.0] * (duration_s // 2 - 3))
    return run


def tones():
    """90 bpm for the first half and 150 for the second, in which the wrist also feels 2 g."""
    t_s = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
    ppg = (1000 + 100 * np.sin(2 * np.pi * t_s * np.where(t_s < 50, 1.5, 2.5))).astype(np.uint16)
    accel = np.outer([0, 0, 1], np.where(t_s < 50, 1000, 2000))
    return make_preview(Samples(RATE_HZ, ppg[np.newaxis], np.zeros_like(ppg), accel.astype(np.int16)))


@pytest.fixture
def page(page_of):
    """A build that reads 120 from 60 to 70 s, its baseline, another image, and another scenario."""
    run = run_of(lambda t_s: 120 if 60 <= t_s < 70 else 91, firmware="watch")
    worse = [Change(figure="mae_bpm", before=1, after=4)]
    run.baseline = Comparison(status="regressed", regressions=worse, before=run_of(lambda t_s: 89))
    run.evidence = Evidence(departures=[Departure(start_s=60, end_s=70, bpm=120, harm_bpm_s=300)])
    run.provenance.debug_arguments = ["my walk.toml", "--firmware", "it's $(new).elf"]
    run.power.trace = [CurrentPoint(t_s=t_s, mean_ma=t_s / 100, peak_ma=9) for t_s in range(1, 81)]
    other = run_of(lambda t_s: None if t_s < 30 else 95, firmware="tracker")
    return page_of([run, other, run_of(lambda t_s: 60, "nap", firmware="mohan")], {run.key: tones()})


def charts(page):
    return find(page, "#run-0 svg.timed")


def time_axes(page):
    """For each plot, the pixel of each number under it."""
    return page.execute_script(
        """return arguments[0].map((svg) => [...svg.querySelectorAll("text[text-anchor=middle]")]
            .map((tick) => [Number(tick.textContent.replace(",", "")), Number(tick.getAttribute("x"))]))""",
        charts(page),
    )


def x_of(page, t_s):
    return np.polyval(np.polyfit(*np.transpose(time_axes(page)[0]), 1), t_s)


def at(page, t_s, chart=0):
    return pointer_at(page, charts(page)[chart], x_of(page, t_s))


def legend(page):
    return dict(zip(texts(page, ".timeline label span"), texts(page, ".timeline label b"), strict=True))


def heights(page, style):
    """The pixels at which the heart-rate plot draws a curve's points."""
    (path,) = find(charts(page)[0], f"path.{style}")
    return {float(y) for y in re.findall(r"[ML]\S+? ([\d.]+)", path.get_attribute("d"))}


def test_the_baseline_and_the_other_images_of_the_scenario_are_drawn(page):
    assert list(legend(page)) == ["watch", "baseline", "reference", "tracker"]
    (baseline,), (reference,), (other,) = (heights(page, each) for each in ("baseline", "reference", "other"))
    px_per_bpm = baseline - reference
    assert (reference - other) / px_per_bpm == pytest.approx(95 - 90, abs=0.2)
    assert (reference - min(heights(page, "estimate"))) / px_per_bpm == pytest.approx(120 - 90, abs=1)
    find(page, ".timeline input")[-1].click()
    assert find(charts(page)[0], "path.other") == []


def test_one_cursor_gives_the_values_of_every_plot(page):
    at(page, 20.5, chart=2).perform()
    assert legend(page) == {"watch": "91.0", "baseline": "89.0", "reference": "90.0", "tracker": "none"}
    assert texts(page, ".timeline .readout")[0] == "strongest at 90"
    at(page, 65.5).perform()
    assert legend(page) == {"watch": "120.0", "baseline": "89.0", "reference": "90.0", "tracker": "95.0"}
    spectrum, ppg, motion, current = texts(page, ".timeline .readout")
    assert (spectrum, motion, current) == ("strongest at 150", "2,000 to 2,000", "mean 0.66, peak 9")
    assert re.fullmatch(r"[\d,]+ to [\d,]+", ppg)
    cursors = [float(line.get_attribute("x1")) for line in find(page, "line.cursor")]
    assert cursors == pytest.approx([x_of(page, 65.5)] * 5, abs=1.5)
    at(page, 90).perform()
    assert texts(page, ".timeline .readout")[-1] == "", "the current was taken for 80 s"


def test_a_drag_on_one_plot_zooms_them_all_and_a_double_click_goes_back(page):
    whole = time_axes(page)
    at(page, 39.5, chart=3).click_and_hold().perform()
    at(page, 50.5, chart=3).release().perform()
    first, *rest = time_axes(page)
    assert [t_s for t_s, _ in first] == list(range(40, 51))
    assert rest == [first] * 4
    at(page, 45).double_click().perform()
    assert time_axes(page) == whole


def test_a_span_that_went_wrong_is_one_click_away_and_the_zoom_outlives_a_resize(page):
    find(page, "[data-zoom]")[0].click()
    assert texts(page, ".clock") == ["55 to 75 s"]
    before = time_axes(page)
    page.execute_script("document.querySelector('main').style.width = '600px'")
    wait_until(lambda: time_axes(page) != before)
    assert texts(page, ".clock") == ["55 to 75 s"]


def test_keys_and_buttons_zoom_and_stay_inside_the_run(page):
    zoom_in, zoom_out, earlier, *_ = find(page, ".toolbar > button")
    for button, view in [(zoom_in, "25 to 75"), (earlier, "0 to 50"), (earlier, "0 to 50")]:
        button.click()
        assert texts(page, ".clock") == [f"{view} s"]
    zoom_out.click()
    charts(page)[0].send_keys(Keys.RIGHT * 12)
    assert (texts(page, ".clock"), legend(page)["watch"]) == (["at 62.0 s"], "120.0")
    charts(page)[0].send_keys("+" * 12)
    assert (time_axes(page)[0][0][0], time_axes(page)[0][-1][0]) == (61, 63)


def test_a_click_gives_the_debug_command_of_that_moment_and_a_button_copies_it(page):
    stem = """ppgrig debug 'my walk.toml' --firmware 'it'"'"'s $(new).elf' --at"""
    assert texts(page, "#run-0 code") == [f"{stem} 60"]
    at(page, 33).click().perform()
    (command,) = texts(page, ".toolbar code")
    assert command.startswith(stem)
    assert float(command.removeprefix(stem)) == pytest.approx(33, abs=0.2)
    (button,) = find(page, ".toolbar .copy")
    button.click()
    wait_until(lambda: button.text == "Copied")
    (field,) = find(page, "#filter")
    field.send_keys(Keys.CONTROL, "v")
    assert field.get_attribute("value") == command


def test_after_a_crash_there_is_no_reading(page_of):
    run = run_of(lambda t_s: 80, outcome="fail", problem=Problem(cause="firmware", message="HardFault"))
    run.readings, run.crash = run.readings[:40], Crash(t_s=40.5, is_time_exact=True)
    page = page_of([run])
    assert float(find(page, "line.crash")[0].get_attribute("x1")) == pytest.approx(x_of(page, 40.5))
    at(page, 45).perform()
    assert legend(page)["tdhr"] == "none"


@pytest.mark.parametrize(
    ("times_s", "grey_s"),
    [([*range(1, 31), *range(60, 81)], [0, 1, 34, 60, 84, 100]), (range(10, 101, 10), [0, 10])],
    ids=["falls silent twice", "is only slow"],
)
def test_a_silence_is_grey(page_of, times_s, grey_s):
    run = run_of(lambda t_s: 80)
    run.readings = [Reading(t_s, 80) for t_s in times_s]
    page = page_of([run])
    spans = [[float(span.get_attribute(name)) for name in ("x", "width")] for span in find(page, ".invalid")]
    assert np.cumsum(spans, axis=1).ravel() == pytest.approx(x_of(page, np.array(grey_s)))


def test_one_wrong_reading_and_one_gap_in_a_day_are_still_drawn(page_of, tmp_path):
    page = page_of([run_of(lambda t_s: {50_001: 199, 70_003: None}.get(t_s, 90), duration_s=86_400)])
    assert len(heights(page, "estimate")) == 2
    assert len(find(charts(page)[0], "rect.invalid")) == 2, "before the first reading, and the gap"
    assert "thinned" in texts(page, "figcaption")[0]
    assert (tmp_path / "report.html").stat().st_size < 400_000


@pytest.mark.parametrize(
    ("source", "values", "moved"),
    [
        ("modelled", [1000, 1000, 1000], False),
        ("modelled", [1000, 1010, 990], False),
        ("modelled", [1000, 1000, 1200], True),
        ("modelled", [1000, 800, 800], True),
        ("modelled", [1000, 1500, 1000], True),
        ("modelled", [1000, 1020, 1040, 1060], True),
        ("modelled", [1000, None, 1000], True),
        ("measured", [1000, 1080, 990, 1070, 1010, 1090], False),
        ("measured", [1000, 1080, 990, 1070, 1010, 1900], True),
    ],
    ids=["flat", "within", "step", "better", "spike", "creep", "lost", "scatter", "past scatter"],
)
def test_only_a_trend_that_moved_is_drawn(page_of, source, values, moved):
    run = run_of(lambda t_s: 90, source=source)
    points = [Point("2026-01-01", f"v{index}", f"{index}", value) for index, value in enumerate(values)]
    page = page_of([run], trends={run.key: [Trend(run.key, "cycles_per_s", source, points)]})
    assert ("Trend of cycles_per_s" in " ".join(texts(page, "figcaption"))) == moved
    assert ("cycles_per_s" in " ".join(texts(page, ".steady"))) != moved


def test_a_regression_under_a_tight_tolerance_has_its_trend_with_builds_on_hover(page_of):
    worse = [Change(figure="ram_bytes", before=1000, after=1004)]
    run = run_of(lambda t_s: 90, baseline=Comparison(status="regressed", regressions=worse))
    points = [Point("2026-01-01", "v1", "aa", 1000), Point("2026-01-02", "v2", "bb", 1004)]
    page = page_of([run], trends={run.key: [Trend(run.key, "ram_bytes", "modelled", points)]})
    trend = find(page, ".plots svg")[-1]
    pointer_at(page, trend, trend.rect["width"] - 20).perform()
    assert texts(page, ".plots .readout")[-1] == "1,004: v2 (image bb), 2026-01-02"
