"""Measures what matters as nights grow: two jobs against one, a report of 200 runs, a long history.

python -m benchmarks.large_nights
"""

import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from benchmarks.harness import ppgrig
from ppgrig.history.database import open_history, record_runs
from ppgrig.results import load_results
from tests.dummy import steady
from tests.made_up import made_up_run
from tests.reports.browser import open_browser, show

SPEED_UP_TARGET = 1.7
REPORT_TARGET_BYTES, OPENING_TARGET_S = 12_500_000, 1.7
QUERY_TARGET_S = 1.0


def timed_s(*arguments: object) -> float:
    """The wall time of a whole ppgrig command, start-up included."""
    started_s = time.perf_counter()
    ppgrig(*arguments)
    return time.perf_counter() - started_s


def two_jobs() -> bool:
    suite = ("run", "nightly", "--firmware", "tdhr", "--firmware", "tracker")
    one_s, two_s = (timed_s(*suite, "--jobs", jobs) for jobs in (1, 2))
    hours = sum(run.duration_s for run in load_results("ppgrig-results").runs) / 3600
    print(f"{hours:.1f} h of signal: {one_s:.1f} s with one job, {two_s:.1f} s with two")
    print(f"Speed-up: {one_s / two_s:.2f} (target {SPEED_UP_TARGET})")
    return one_s / two_s >= SPEED_UP_TARGET


def large_report() -> bool:
    scenarios = [steady(f"scenario-{seed}", 600, seed) for seed in range(100)]
    timed_s("run", *scenarios, "--firmware", "tdhr", "--firmware", "tdhr-n256", "--jobs", 2, "--out", "large")
    report = Path("large/report.html")
    with open_browser() as browser:
        browser.execute_cdp_cmd("Performance.enable", {"timeDomain": "threadTicks"})
        started_s = time.perf_counter()
        show(browser, report)
        browser.get_screenshot_as_png()  # so that it has been drawn, too
        opening_s = time.perf_counter() - started_s
        metrics = browser.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
    busy_s = next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")
    size_bytes = report.stat().st_size
    print(f"Report of 200 runs of 10 min: {size_bytes / 1e6:.1f} MB, opens in {opening_s:.2f} s")
    print(f"The page's main thread took {busy_s:.2f} s of CPU time")
    return size_bytes < REPORT_TARGET_BYTES and opening_s < OPENING_TARGET_S


def long_history() -> bool:
    """1,000 nights of 100 made-up runs."""
    path = Path("long.sqlite")
    with open_history(path, create=True) as connection:
        for night in range(1000):
            figures = {"cycles_per_s": 3e5 if night < 950 else 4e5, "mae_bpm": 1.5, "coverage": 0.9}
            figures |= {"memory_bytes": 20_000, "first_hr_s": 6, "mean_current_ma": 0.8}
            build = {"label": f"v{night}", "image": f"{night:064x}"}
            record_runs(connection, (made_up_run(f"s{index}", **build, **figures) for index in range(100)))
    queries = {
        "every trend": (),
        "one figure of one scenario, all nights": ("cycles_per_s", "--scenario", "s7", "--last", 1000),
    }
    times_s = [
        min(timed_s("history", "--history", path, *query) for _ in range(3)) for query in queries.values()
    ]
    for name, time_s in zip(queries, times_s, strict=True):
        print(f"ppgrig history over 100,000 runs, {name}: {time_s:.2f} s (target {QUERY_TARGET_S})")
    return max(times_s) < QUERY_TARGET_S


def main() -> int:
    parts = {part.__name__: part for part in (two_jobs, large_report, long_history)}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        met = [parts[name]() for name in sys.argv[1:] or parts]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
