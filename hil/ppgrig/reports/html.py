"""report.html: one file that needs no network. Plots are drawn in the browser, when a run is opened."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.utils import htmlsafe_json_dumps

from ppgrig.explain.causes import Cause, failed_figures, kind_of
from ppgrig.figures import FIGURES
from ppgrig.files.printable import printable
from ppgrig.history.queries import BadBuild, Trend
from ppgrig.reports import caveats, culprits, wording
from ppgrig.reports.debug_command import debug_command, debug_command_stem
from ppgrig.reports.explanation import night_explanations
from ppgrig.reports.figure_rows import figure_sections
from ppgrig.reports.flame import baseline_profile, flame_graph
from ppgrig.reports.grid import data_sets, grouped
from ppgrig.reports.plot_data import has_moved, points_per_line, run_plots, signal_plots
from ppgrig.reports.preview import Preview
from ppgrig.reports.template_cache import TemplateCache
from ppgrig.results import Check, Results, RunResult

_MATRIX_FIGURES = (
    *("mae_bpm", "mae_valid_bpm", "coverage", "first_hr_s"),
    *("cycles_per_s", "ram_bytes", "memory_bytes", "mean_current_ma"),
)

Key = tuple[str, ...]


def html_report(
    results: Results,
    previews: Mapping[Key, Preview | None],
    trends: Mapping[Key, Sequence[Trend]],
    bad_builds: Mapping[Key, Mapping[str, BadBuild]],
) -> str:
    runs = results.runs
    anchors: dict[Key, str] = {run.key: f"run-{index}" for index, run in enumerate(runs)}
    most_points = points_per_line(len(runs))
    signals: dict[str, int] = {}  # each once, however many images were played it
    plots, steady = {}, {}
    for alike in grouped(runs, lambda run: (run.scenario, *run.signal.reference_bpm)).values():
        for run in alike:
            signal = _json(signal_plots(run, previews.get(run.key), most_points))
            recent = [trend for trend in trends.get(run.key, ()) if len(trend.points) > 1]
            moved = [trend for trend in recent if has_moved(trend, run)]
            steady[run.key] = [trend for trend in recent if trend not in moved]
            plots[run.key] = run_plots(run, moved, most_points) | {
                "signal": f"signal-{signals.setdefault(signal, len(signals))}",
                "others": [(anchors[each.key], _apart(each, run)) for each in alike if each is not run],
                "flame": flame_graph(run),
                "cycles_failed": "cycles" in map(kind_of, failed_figures(run)),
                "debug": printable(debug_command_stem(run) or ""),
            }
    return _template().render(
        results=results,
        images=list(grouped(runs, lambda run: run.firmware)),
        rows=grouped(runs, lambda run: (run.scenario, run.fixture)),
        data_sets=data_sets(runs),
        several_fixtures=len({run.fixture for run in runs}) > 1,
        labels=list(dict.fromkeys(run.provenance.label for run in runs if run.provenance.label)),
        anchors=anchors,
        causes=[(each, _since(each.cause, bad_builds)) for each in night_explanations(runs)],
        troubled=sorted(filter(_other_findings, runs), key=lambda run: -run.exit_status),
        warnings=_warnings(runs),
        bad_builds=bad_builds,
        budgets=_tightest_budget_checks(runs),
        signals=list(signals),
        plots=plots,
        steady_trends=steady,
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        bytecode_cache=TemplateCache(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": wording.number, "printable": printable, "json": _json}
    environment.globals |= {
        "wording": wording,
        "caveats": caveats,
        "culprits": culprits,
        "figures": FIGURES,
        "matrix_figures": _MATRIX_FIGURES,
        "baseline_profile": baseline_profile,
        "debug_command": debug_command,
        "figure_sections": figure_sections,
        "other_findings": _other_findings,
    }
    return environment.get_template("report.html")


def _json(content: Any) -> str:
    """Safe inside a script element."""
    return htmlsafe_json_dumps(content, json.dumps, separators=(",", ":"))


def _apart(other: RunResult, run: RunResult) -> str:
    """Names another run of the same scenario by what sets it apart."""
    return ", ".join(theirs for theirs, ours in zip(other.key, run.key, strict=True) if theirs != ours)


def _other_findings(run: RunResult) -> list[str]:
    """Those that no cause of the night stands for."""
    return wording.unexplained_findings(run) if run.quarantine is None else wording.findings(run)


def _since(cause: Cause, bad_builds: Mapping[Key, Mapping[str, BadBuild]]) -> tuple[str, BadBuild] | None:
    """The first bad build of the worst figure that has one."""
    for symptom in cause.symptoms:
        if bad := bad_builds.get(symptom.run.key, {}).get(symptom.finding.figure):
            return symptom.finding.figure, bad
    return None


def _warnings(runs: Sequence[RunResult]) -> dict[str, list[RunResult]]:
    found: dict[str, list[RunResult]] = {}
    for run in runs:
        for note in dict.fromkeys(run.notes):
            if note.startswith("Warning"):
                found.setdefault(note, []).append(run)
    return found


def _tightest_budget_checks(runs: Sequence[RunResult]) -> list[tuple[RunResult, Check]]:
    """For each image, fixture and budgeted figure, the run that came nearest to the limit."""
    worst: dict[tuple[str, str, str], tuple[RunResult, Check]] = {}
    for run in runs:
        for check in run.checks:
            key = (run.firmware, run.fixture, check.figure)
            if check.set_by == "budget" and (key not in worst or _load(check) > _load(worst[key][1])):
                worst[key] = (run, check)
    return list(worst.values())


def _load(check: Check) -> float:
    if check.value is None:
        return math.inf
    return -check.value if FIGURES[check.figure].higher_is_better else check.value
