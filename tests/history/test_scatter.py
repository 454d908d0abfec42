"""Tolerances on a bench whose figures scatter."""

import random
from pathlib import Path

import pytest

from ppgrig.figures import FIGURES
from ppgrig.history.baseline import Baseline
from ppgrig.history.database import open_history, record_runs
from ppgrig.history.queries import first_bad_build, trends
from ppgrig.history.tolerances import parse_tolerances
from ppgrig.reports.wording import baseline_remarks, findings
from ppgrig.results import Results
from tests.made_up import made_up_run

pytestmark = pytest.mark.usefixtures("workspace")

HISTORY = Path("history.sqlite")


def record(values_ma, source="measured", images=None):
    runs = [
        made_up_run(source=source, image=str(images[index] if images else index), mean_current_ma=value)
        for index, value in enumerate(values_ma)
    ]
    with open_history(HISTORY, create=True) as connection:
        record_runs(connection, runs)


def noisy(count=20, sigma_ma=0.05):
    chance = random.Random(1)
    return [chance.gauss(1, sigma_ma) for _ in range(count)]


def tonight(value_ma, *settings, source="measured"):
    before = Results(runs=[made_up_run(source=source, mean_current_ma=1.0)])
    run = made_up_run(source=source, mean_current_ma=value_ma)
    run.baseline = Baseline(before, parse_tolerances(settings), ["tdhr"], HISTORY).compare(run)
    return run


def test_what_the_bench_does_by_chance_is_no_regression_and_more_than_that_is():
    record(noisy())
    usual, worse = tonight(1.12), tonight(1.5)
    assert (usual.regressed, worse.regressed) == (False, True)
    assert "Within scatter" in baseline_remarks(Results(runs=[usual]))[0]
    assert "the history's scatter allows 0." in findings(worse)[0]


@pytest.mark.parametrize(
    "values_ma",
    [noisy(4), noisy(sigma_ma=0.002), [1, 1, 1, 2, 2, 2, 1, 1], [1 + 0.04 * night for night in range(9)]],
    ids=["too few runs", "a steady bench", "real steps", "a creep"],
)
def test_only_scatter_widens_the_tolerance(values_ma):
    record(values_ma)
    assert (tonight(1.04).regressed, tonight(1.07).regressed) == (False, True)


def test_going_back_and_forth_between_two_builds_is_not_scatter():
    record([1, 1.5] * 5, images="ab" * 5)
    assert tonight(1.07).regressed


@pytest.mark.parametrize(
    ("figure", "feed", "regressed"),
    [("mae_bpm", "link", True), ("mae_bpm", "sensors", False), ("ram_bytes", "sensors", True)],
)
def test_builds_that_differ_excuse_nothing_that_chance_cannot_move(figure, feed, regressed):
    def night(value, image):
        return made_up_run(source="measured", feed=feed, image=str(image), **{figure: round(100 * value)})

    with open_history(HISTORY, create=True) as connection:
        record_runs(connection, [night(value, image) for image, value in enumerate(noisy())])
    baseline = Baseline(Results(runs=[night(1, "good")]), parse_tolerances(()), ["tdhr"], HISTORY)
    assert bool(baseline.compare(night(1.12, "new")).regressions) == regressed


def test_a_given_tolerance_a_modelled_figure_and_a_missing_history_leave_scatter_out():
    assert tonight(1.12).regressed
    record(noisy(), source="modelled")
    assert tonight(1.12, source="modelled").regressed
    assert tonight(1.12).regressed
    record(noisy())
    assert tonight(1.12, "mean_current_ma=5%").regressed


def test_every_figure_has_a_trend():
    with open_history(HISTORY, create=True) as connection:
        record_runs(connection, [made_up_run(**dict.fromkeys(FIGURES, 1))])
        assert [trend.figure for trend in trends(connection, list(FIGURES), {}, 1)] == list(FIGURES)


def test_scatter_is_no_first_bad_build():
    def first_bad():
        with open_history(HISTORY) as connection:
            (trend,) = trends(connection, ["mean_current_ma"], {}, 100)
        return first_bad_build(trend, parse_tolerances(()))

    record([*noisy(), 1.08])
    assert first_bad() is None
    record([1.6])
    assert first_bad().first_bad.value == 1.6
