import pytest

from ppgrig.reports.html import html_report
from ppgrig.results import Results
from tests.command import wait_until
from tests.reports.browser import find, find_chromium, open_browser, show


@pytest.fixture(scope="module")
def chromium():
    if not find_chromium():
        pytest.skip("needs chromium and chromedriver")
    with open_browser() as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    """Fails the test if the page logs an error."""
    yield chromium
    assert chromium.get_log("browser") == []


@pytest.fixture
def page_of(browser, tmp_path):
    """Shows the report of some runs, with the first one open."""

    def shown(runs, previews=None, trends=None, width_px=1280):
        report = html_report(Results(runs=runs), previews or {}, trends or {}, {})
        (tmp_path / "report.html").write_text(report, encoding="utf-8")
        show(browser, tmp_path / "report.html", width_px)
        if len(runs) > 1:
            find(browser, "#run-0 summary")[0].click()
        if runs[0].duration_s:
            wait_until(lambda: find(browser, "svg.timed path"))
        return browser

    return shown
