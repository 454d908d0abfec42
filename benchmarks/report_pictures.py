"""Takes the pictures of the report that the docs show, from a night with three planted regressions.

python -m benchmarks.report_pictures
"""

import base64
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from selenium.webdriver import Chrome

from tests.command import ppgrig, wait_until
from tests.explain.watch import errand, watch
from tests.reports.browser import find, open_browser, show

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
WIDTH_PX = 1200


def red_night() -> Path:
    images = ("--firmware", "watch.elf", "--firmware", "tracker")
    command = ("run", errand(), *images, "--budget", "tdhr", "--limit", "mae_bpm=5", "--history", "h.sqlite")
    shutil.copy(watch(), "watch.elf")
    ppgrig(*command, "--label", "v1.4", "--out", "good", status=0)
    shutil.copy(watch("SMOOTHING_TURNS=60", "SCRATCH_BYTES=2064", "MOVING_BPM=30"), "watch.elf")
    ppgrig(*command, "--label", "v1.5", "--baseline", "good", status=1)
    return Path("ppgrig-results/report.html")


def save(browser: Chrome, name: str, first: str, last: str) -> None:
    """The page from the top of one element to the bottom of another."""
    top, bottom = (find(browser, selector)[0].rect for selector in (first, last))
    height_px = bottom["y"] + bottom["height"] - top["y"]
    clip = {"x": 0, "y": top["y"], "width": WIDTH_PX, "height": height_px, "scale": 1}
    picture = browser.execute_cdp_cmd("Page.captureScreenshot", {"clip": clip})
    (FIGURES / name).write_bytes(base64.b64decode(picture["data"]))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder), open_browser() as browser:
        show(browser, red_night(), WIDTH_PX, 8000)
        for summary in find(browser, "#runs summary"):
            summary.click()
        wait_until(lambda: find(browser, "#run-1 svg.timed path"))
        find(browser, "#run-0 svg.timed")[0].click()
        save(browser, "report.png", "header", "#run-0 .timeline figure:nth-of-type(2)")
        save(browser, "report-flame.png", "#run-1 .flame", "#run-1 .flame")


if __name__ == "__main__":
    main()
