import pytest

from ppgrig.errors import InputError
from ppgrig.history.baseline import Baseline
from ppgrig.history.quarantine import Quarantine
from ppgrig.history.tolerances import parse_tolerances
from ppgrig.results import Problem, Results
from ppgrig.run.strict import strict_failures
from tests.made_up import made_up_run


def compare(before, after, *tolerances):
    return Baseline(Results(runs=[before]), parse_tolerances(tolerances), [after.firmware]).compare(after)


@pytest.mark.parametrize(
    ("figure", "before", "after", "status"),
    [
        ("cycles_per_s", 1000, 1050, "same"),
        ("cycles_per_s", 1000, 1051, "regressed"),
        ("cycles_per_s", 1000, 900, "improved"),
        ("ram_bytes", 1000, 1060, "regressed"),
        ("mae_bpm", 0.1, 0.3, "same"),
        ("mae_bpm", 2.0, 2.5, "regressed"),
        ("mae_bpm", 2.0, None, "regressed"),
        ("mae_bpm", None, 2.0, "same"),
        ("coverage", 0.9, 0.8, "regressed"),
        ("coverage", 0.8, 0.9, "improved"),
        ("first_hr_s", 6, 8, "regressed"),
        ("mean_current_ma", 1.0, 1.1, "regressed"),
    ],
)
def test_default_tolerances(figure, before, after, status):
    assert compare(made_up_run(**{figure: before}), made_up_run(**{figure: after})).status == status


@pytest.mark.parametrize(
    ("before", "after", "method", "regressed"),
    [
        ({"awake_cycles_per_s": 100}, {"awake_cycles_per_s": 127}, "exact", ["awake_cycles_per_s"]),
        ({"awake_cycles_per_s": 100}, {"awake_cycles_per_s": 127}, "sampled", []),
        (
            {"cycles_per_s": 50, "awake_cycles_per_s": 100},
            {"cycles_per_s": 80, "awake_cycles_per_s": 130},
            "exact",
            ["cycles_per_s"],
        ),
        (
            {"ram_bytes": 60_000, "stack_bytes": 400},
            {"ram_bytes": 62_000, "stack_bytes": 2400},
            "exact",
            ["stack_bytes"],
        ),
    ],
)
def test_growth_that_the_main_figures_miss_is_a_regression_too(before, after, method, regressed):
    runs = made_up_run(**before), made_up_run(**after)
    for run in runs:
        run.resources.cycles_by_function_method = method
    assert [change.figure for change in compare(*runs).regressions] == regressed


@pytest.mark.parametrize(("setting", "status"), [("25%", "same"), ("199", "regressed"), ("200", "same")])
def test_tolerances_can_be_set(setting, status):
    runs = made_up_run(cycles_per_s=1000), made_up_run(cycles_per_s=1200)
    assert compare(*runs, f"cycles_per_s={setting}").status == status


@pytest.mark.parametrize("setting", ["cycles=5%", "mae_bpm", "mae_bpm=-1", "mae_bpm=nan"])
def test_a_bad_tolerance_is_refused(setting):
    with pytest.raises(InputError):
        parse_tolerances([setting])


def test_measured_is_never_compared_with_modelled_but_accuracy_still_is():
    comparison = compare(
        made_up_run(cycles_per_s=1, mae_bpm=1), made_up_run(source="measured", cycles_per_s=9, mae_bpm=9)
    )
    assert [change.figure for change in comparison.regressions] == ["mae_bpm"]
    assert "cycles_per_s" in comparison.remark
    assert "only partly compared" in strict_failures(made_up_run(first_hr_s=1, baseline=comparison))[0]


def test_a_changed_scenario_is_flagged_not_compared():
    comparison = compare(made_up_run(mae_bpm=1), made_up_run(signal="other", mae_bpm=9))
    assert (comparison.status, comparison.remark) == (
        "not compared",
        "The scenario has changed since the baseline.",
    )


def test_a_bench_fault_is_not_a_regression():
    faulted = made_up_run(outcome="error", problem=Problem(cause="bench", message="cable"))
    assert compare(made_up_run(mae_bpm=1), faulted).status == "not compared"


def test_one_image_matches_one_image_whatever_its_file_is_called():
    assert (
        compare(made_up_run(firmware="a1b2", mae_bpm=1), made_up_run(firmware="c3d4", mae_bpm=9)).status
        == "regressed"
    )


def test_new_and_missing_runs():
    baseline, walk = Baseline(Results(runs=[made_up_run("rest")]), {}, ["tdhr"]), made_up_run("walk")
    assert baseline.compare(walk).status == "new"
    assert baseline.missing_from([walk]) == ["rest on tdhr (virtual)"]


def test_quarantine_matches_patterns_and_needs_a_reason(tmp_path):
    path = tmp_path / "quarantine.toml"
    path.write_text('[[runs]]\nscenario = "DATA_*"\nfirmware = "tdhr"\nreason = "gate"')
    reasons = [Quarantine.load(path).reason_for(made_up_run(name)) for name in ("DATA_01", "rest")]
    assert reasons == ["gate", None]
    for text, message in (('scenario = "x"', "reason"), ('reason = "all"', "every run")):
        path.write_text(f"[[runs]]\n{text}")
        with pytest.raises(InputError, match=message):
            Quarantine.load(path)
