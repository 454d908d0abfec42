import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from junitparser import Error, Failure, JUnitXml, Skipped
from markdown_it import MarkdownIt
from rich.console import Console

from ppgrig.errors import InputError
from ppgrig.reports.junit import junit_xml
from ppgrig.reports.markdown import markdown_summary
from ppgrig.reports.terminal import print_results
from ppgrig.results import Check, Problem, Results, Share, load_results, results_json
from tests.made_up import made_up_run

AWKWARD = "<b>&amp;]]> [red]x[/] \x1b[2J\x00 | *a* _b_ `c` ![d](e) www.f.example\n# g"
OVER_BUDGET = Check(figure="cycles_per_s", value=1100, limit=1000, passed=False, set_by="budget")


def awkward_results(name=AWKWARD):
    crash = Problem(cause="firmware", message=name)
    return Results(
        runs=[made_up_run(name, firmware=name, outcome="fail", problem=crash, log=[name], notes=[name])]
    )


def terminal_text(results):
    print_results(Console(file=(text := io.StringIO()), width=300), results)
    return text.getvalue()


def test_junit_tells_failures_from_errors():
    runs = [
        made_up_run("good", mae_bpm=1.5),
        made_up_run("slow", outcome="fail", checks=[OVER_BUDGET]),
        made_up_run("cable", outcome="error", problem=Problem(cause="bench", message="pulled")),
        made_up_run("known", outcome="fail", checks=[OVER_BUDGET], quarantine="gate"),
    ]
    (suite,) = JUnitXml.fromstring(junit_xml(Results(planned_runs=5, runs=runs)))
    assert [[type(result) for result in case.result] for case in suite] == [
        [],
        [Failure],
        [Error],
        [Skipped],
        [Error],
    ]
    assert (suite.tests, suite.failures, suite.errors, suite.skipped) == (5, 1, 2, 1)


@given(st.text(min_size=1) | st.just(AWKWARD))
def test_any_name_gives_well_formed_junit(name):
    ((case,),) = JUnitXml.fromstring(junit_xml(awkward_results(name)))
    assert case.name == name or not name.isprintable()


def test_names_stay_text_in_markdown():
    tokens = (
        MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(markdown_summary(awkward_results()))
    )
    inline = [child for token in tokens for child in token.children or []]
    assert {child.type for child in inline} == {"text", "strong_open", "strong_close"}
    assert sum(token.type == "heading_open" for token in tokens) == 2
    assert any(child.content.startswith("<b>&amp;]]> [red]x[/] \\x1b[2J\\x00 | *a*") for child in inline)


def test_names_stay_text_in_the_terminal():
    text = terminal_text(awkward_results())
    assert "[red]x[/] \\x1b[2J" in text
    assert "\x1b" not in text


def test_a_table_too_wide_for_the_terminal_goes_on_below_with_whole_numbers():
    run = made_up_run("a-scenario-with-a-long-name", cycles_per_s=1_234_567, ram_bytes=7_000)
    console = Console(file=io.StringIO(), width=60)
    print_results(console, Results(runs=[run]))
    lines = console.file.getvalue().splitlines()
    assert max(map(len, lines)) <= 60
    assert any(line.startswith(run.scenario) and "1,234,567" in line for line in lines)


def test_a_failed_budget_says_by_how_much_and_who_used_it():
    run = made_up_run(outcome="fail", checks=[OVER_BUDGET], cycles_per_s=1100)
    run.resources.cycles_per_s_by_function = [Share(name="fft", amount=900)]
    text = terminal_text(Results(runs=[run]))
    assert "!1,100 (max 1,000)" in text
    assert (
        "cycles_per_s is 1,100 (modelled), 10.0 % over the budget's limit of 1,000. Largest: fft 900." in text
    )


def test_a_data_set_gets_a_mean_and_images_stand_side_by_side():
    errors = {("a", "one"): 1, ("b", "one"): 2, ("a", "two"): 3, ("b", "two"): 6}
    runs = [
        made_up_run(name, firmware=image, data_set="SPC", mae_bpm=mae, coverage=1)
        for (name, image), mae in errors.items()
    ]
    assert "mean of SPC 1.50 (1) 4.50 (1)" in " ".join(terminal_text(Results(runs=runs)).split())


def test_results_survive_the_file(tmp_path):
    results = awkward_results()
    (tmp_path / "results.json").write_text(
        results_json(results, [run.model_dump_json() for run in results.runs])
    )
    assert load_results(tmp_path) == results


def test_a_file_with_only_the_promised_fields_loads(tmp_path):
    run = {
        "scenario": "a",
        "firmware": "b",
        "fixture": "c",
        "outcome": "pass",
        "accuracy": {"mae_bpm": 2},
        "later": 1,
    }
    (tmp_path / "results.json").write_text(json.dumps({"schema": 1, "runs": [run]}), encoding="utf-16")
    assert load_results(tmp_path).runs[0].accuracy.mae_bpm == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "no 'schema'"),
        ('{"schema": 2}', "Upgrade"),
        ('{"schema": 1, "runs": [{}]}', "runs.0"),
    ],
)
def test_a_bad_results_file_names_the_cause(tmp_path, text, message):
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_results(tmp_path)
