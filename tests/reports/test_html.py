"""report.html of a real night, in a real browser."""

import shlex
from contextlib import chdir
from pathlib import Path

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from tests.command import OUT, ppgrig, wait_until
from tests.dummy import Flaw, blank, dummy, steady
from tests.made_up import made_up_run
from tests.reports.browser import find, show, texts

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;<script>"
ENDS_A_SCRIPT = "</script><h1>v2"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The second night of a series, in which one image has slowed down and another crashes."""
    folder = tmp_path_factory.mktemp("night")
    with chdir(folder):
        scenarios = [steady("calm", 20), steady("brief", 10, seed=2), blank(10).rename(f"{MARKUP}.csv")]
        for label, turns, more in [("v1", 100, []), (ENDS_A_SCRIPT, 200, ["--baseline", OUT])]:
            Path("watch.elf").write_bytes(dummy(turns=turns).read_bytes())
            images = ["--firmware", "watch.elf", "--firmware", dummy(flaw=Flaw.CRASH), "--budget", "tdhr"]
            ppgrig("run", *scenarios, *images, "--label", label, "--history", "h.sqlite", *more, status=1)
    return folder / OUT / "report.html"


@pytest.fixture
def page(browser, report):
    show(browser, report)
    return browser


def open_every_run(page):
    page.execute_script("document.querySelectorAll('details').forEach((each) => each.open = true)")
    wait_until(lambda: page.find_elements(By.CSS_SELECTOR, "#runs details:last-of-type svg.timed path"))


def test_the_first_screen_says_what_got_worse_by_how_much_and_since_when(page):
    assert "FAIL" in texts(page, "h1")[0]
    (findings,) = texts(page, "#findings")
    assert "Regression: cycles_per_s went from" in findings
    assert f"has been worse since {ENDS_A_SCRIPT}" in findings
    assert [title.partition(":")[0] for title in texts(page, ".cause h3")] == ["Crash or hang", "Cycles"]
    assert findings.count("Regression: cycles_per_s went from") == 1, "though it touches three runs"
    assert all(each.rect["y"] < 700 for each in find(page, ".cause, .budget"))
    assert all("modelled" in text for text in texts(page, ".budget"))


def test_names_and_log_lines_stay_text(page):
    open_every_run(page)
    assert MARKUP in texts(page, "#matrix tbody th")
    assert "last words <b>" in texts(page, "pre.log")[0]
    assert len(texts(page, "h1")) == 1
    assert page.find_elements(By.CSS_SELECTOR, "img, pre b") == []


def test_the_matrix_sorts_and_filters(page):
    by_name, by_watch, _ = page.find_elements(By.CSS_SELECTOR, "#matrix thead th")
    by_name.click()
    assert texts(page, "#matrix tbody th") == [MARKUP, "brief", "calm"]
    by_watch.click()
    assert texts(page, "#matrix tbody th")[-1] == MARKUP  # it has no reference, and so no error
    Select(page.find_element(By.ID, "figure")).select_by_visible_text("ram_bytes")
    assert "modelled" in texts(page, "#matrix td")[0]
    page.find_element(By.ID, "filter").send_keys("CAL")
    assert texts(page, "#matrix tbody th") == ["calm"]


def test_a_run_opens_with_all_its_plots(page):
    page.find_element(By.CSS_SELECTOR, "#matrix td a").click()
    captions = " ".join(wait_until(lambda: texts(page, "figcaption")) + texts(page, "caption"))
    for title in (
        "Heart rate",
        "spectrogram",
        "PPG (",
        "Acceleration",
        "Bland-Altman",
        "Current",
        "Trend of",
    ):
        assert title in captions
    assert "by function" in captions
    assert "by symbol" in captions
    assert "NaN" not in page.find_element(By.ID, "run-0").get_attribute("innerHTML")
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_every_failed_run_has_a_command_that_names_its_files(page):
    open_every_run(page)
    commands = [shlex.split(command) for command in texts(page, "#runs .command code")]
    assert {tuple(words[:2]) for words in commands} == {("ppgrig", "debug")}
    assert sorted(words[2] for words in commands) == sorted(["calm.toml", "brief.toml", f"{MARKUP}.csv"] * 2)
    assert set(texts(page, "#findings code")) == set(texts(page, "#runs .command code"))


def test_a_cause_in_the_cycles_leads_to_the_difference_of_the_call_paths(page):
    find(page, ".cause h3 a")[1].click()
    (flame,) = find(page, "details[open] .flame")
    assert 0 < page.execute_script("return arguments[0].getBoundingClientRect().top", flame) < 700
    assert texts(page, ".views [aria-pressed=true]") == ["Difference"]
    assert texts(page, ".boxes .grew")[0].startswith("spin +")


def test_a_data_set_gets_a_mean(page_of):
    runs = [made_up_run(f"s{error}", data_set="SPC", mae_bpm=error, coverage=1) for error in (1, 2)]
    assert find(page_of(runs), "tfoot tr")[0].text == "Mean of SPC 1.50 coverage 1"


def test_nothing_is_wider_than_a_phone(browser, report):
    show(browser, report, 360, 740)
    open_every_run(browser)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
