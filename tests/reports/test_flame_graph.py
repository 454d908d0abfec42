"""Cycles by call path, and their difference from the baseline, in a real browser."""

import pytest
from selenium.webdriver.support.select import Select

from ppgrig.details import CallPath, FunctionCost
from ppgrig.results import Change, Comparison
from tests.command import wait_until
from tests.made_up import made_up_run
from tests.reports.browser import find, pointer_at, texts

BEFORE = {"step": 100, "step filter": 200, "step fft": 500, "step fft sin": 100, "step log": 100}
AFTER = {"step": 100, "step filter": 500, "step fft": 500, "step fft sin": 100}


def profiled(paths, **fields):
    run = made_up_run(**fields)
    run.resources.cycles_by_function_method = "exact"
    run.resources.functions = [FunctionCost(function="filter", place="dsp.c:12", cycles_per_s=0)]
    run.resources.call_paths = [
        CallPath(functions=path.split(), cycles_per_s=cycles, in_algorithm=not path.startswith("main"))
        for path, cycles in paths.items()
    ]
    return run


@pytest.fixture
def graph_of(page_of):
    def shown(paths, before=None):
        run = profiled(paths)
        if before is not None:
            worse = [Change(figure="cycles_per_s", before=1000, after=1200)]
            run.baseline = Comparison(status="regressed", regressions=worse, before=before)
        page = page_of([run])
        wait_until(lambda: find(page, ".boxes button"))
        return page

    return shown


def boxes(page):
    return {box.get_attribute("textContent"): box for box in find(page, ".boxes button")}


def shares(page):
    """Each box's width in per cent, by its text."""
    whole_px = find(page, ".boxes")[0].rect["width"]
    return {text: round(100 * box.rect["width"] / whole_px) for text, box in boxes(page).items()}


def test_a_box_is_as_wide_as_its_cycles_and_lies_under_its_caller(graph_of):
    page = graph_of(BEFORE | {"main uart": 4000})
    assert shares(page) == {"the algorithm": 100, "step": 100, "fft": 60, "sin": 10, "filter": 20, "log": 10}
    fft, sin = (boxes(page)[name].rect for name in ("fft", "sin"))
    assert (sin["x"], sin["y"]) == pytest.approx((fft["x"], fft["y"] + fft["height"]), abs=2)
    assert texts(page, ".views button") == []
    boxes(page)["fft"].click()
    assert shares(page) == {"the algorithm": 100, "step": 100, "fft": 100, "sin": 17}
    Select(find(page, ".flame select")[0]).select_by_index(1)
    assert list(shares(page)) == ["the rest of the firmware", "main", "uart"]


def test_a_regression_opens_on_what_changed_and_what_has_gone(graph_of):
    page = graph_of(AFTER, profiled(BEFORE))
    assert shares(page) == {"the algorithm +200": 100, "step +200": 100, "filter +300": 75, "log -100": 25}
    assert (texts(page, ".grew"), texts(page, ".fell")) == (["filter +300"], ["log -100"])
    pointer_at(page, boxes(page)["filter +300"], 20).perform()
    assert texts(page, ".flame .legend") == [
        "filter (dsp.c:12): 500 (baseline 200, +300) cycles a second, 41.7 %"
    ]
    this_build, baseline, _ = find(page, ".views button")
    this_build.click()
    assert (shares(page)["filter"], "log" in shares(page)) == (42, False)
    baseline.click()
    assert (shares(page)["filter"], shares(page)["log"]) == (20, 10)


def test_a_function_has_a_box_under_each_of_its_callers(graph_of):
    before = {"a": 10, "a copy": 100, "b": 10, "b copy": 100}
    page = graph_of(before | {"b copy": 300}, profiled(before))
    assert list(shares(page)) == ["the algorithm +200", "b +200", "copy +200"]


@pytest.mark.parametrize(
    "before", [profiled({}), profiled(BEFORE, source="measured")], ids=["no paths", "another bench"]
)
def test_a_baseline_that_cannot_be_compared_shows_no_difference(graph_of, before):
    page = graph_of(AFTER, before)
    assert texts(page, ".grew, .views button") == []
    assert "The baseline has no call paths of this kind" in texts(page, "#run-0")[0]


def test_deep_recursion_many_small_callees_and_markup_keep_the_total(graph_of):
    small = {f"<b>f</b> tiny{index}": 1 for index in range(5000)}
    page = graph_of({"down " * 3000: 5000, **small})
    assert texts(page, ".flame .legend") == ["the algorithm: 10,000 cycles a second, 100 %"]
    assert texts(page, ".boxes button")[1] == "<b>f</b>"
