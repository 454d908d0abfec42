"""report.html: one file that needs no network. Plots are drawn in the browser, when a run is opened."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import jinja2
import numpy as np

from ppgrig.figures import FIGURES
from ppgrig.files.printable import printable
from ppgrig.history.queries import BadBuild, Trend
from ppgrig.recordings.recording import HOP_S, WINDOW_S
from ppgrig.reports import caveats, wording
from ppgrig.reports.grid import data_sets, grouped
from ppgrig.reports.preview import Preview
from ppgrig.results import Check, Results, RunResult

_MOST_POINTS = 800  # per line of a plot, so that a day's run weighs no more than half an hour's
_MATRIX_FIGURES = (
    *("mae_bpm", "mae_valid_bpm", "coverage", "first_hr_s"),
    *("cycles_per_s", "ram_bytes", "memory_bytes", "mean_current_ma"),
)

_Item = TypeVar("_Item")
Key = tuple[str, ...]


def html_report(
    results: Results,
    previews: Mapping[Key, Preview | None],
    trends: Mapping[Key, Sequence[Trend]],
    bad_builds: Mapping[Key, Mapping[str, BadBuild]],
) -> str:
    runs = results.runs
    return _template().render(
        results=results,
        wording=wording,
        caveats=caveats,
        figures=FIGURES,
        matrix_figures=_MATRIX_FIGURES,
        images=list(grouped(runs, lambda run: run.firmware)),
        rows=grouped(runs, lambda run: (run.scenario, run.fixture)),
        data_sets=data_sets(runs),
        several_fixtures=len({run.fixture for run in runs}) > 1,
        labels=list(dict.fromkeys(run.provenance.label for run in runs if run.provenance.label)),
        anchors={run.key: f"run-{index}" for index, run in enumerate(runs)},
        troubled=sorted((run for run in runs if wording.findings(run)), key=lambda run: -run.exit_status),
        bad_builds=bad_builds,
        budgets=_tightest_budget_checks(runs),
        plots={run.key: _plot_data(run, previews.get(run.key), trends.get(run.key, ())) for run in runs},
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"number": wording.number, "printable": printable}
    return environment.get_template("report.html")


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
        return np.inf
    return -check.value if FIGURES[check.figure].higher_is_better else check.value


def _plot_data(run: RunResult, preview: Preview | None, trends: Sequence[Trend]) -> dict[str, Any]:
    reference = [(WINDOW_S + HOP_S * index, bpm) for index, bpm in enumerate(run.signal.reference_bpm)]
    return {
        "duration_s": run.duration_s,
        "readings": [(reading.t_s, _rounded(reading.bpm)) for reading in _thinned(run.readings)],
        "reference": [(t_s, _rounded(bpm)) for t_s, bpm in _thinned(reference)],
        "agreement": _agreement(run, reference),
        **run.signal.model_dump(exclude={"reference_bpm"}),
        "preview": preview,
        "current": [
            (round(point.t_s, 3), point.mean_ma, point.peak_ma) for point in _thinned(run.power.trace)
        ],
        "current_source": run.power.source,
        "trends": [
            {
                "figure": trend.figure,
                "source": trend.source,
                "points": [(point.build, point.started[:10], point.value) for point in trend.points],
            }
            for trend in trends
            if len(trend.points) > 1
        ],
    }


def _agreement(run: RunResult, reference: Sequence[tuple[float, float | None]]) -> dict[str, Any] | None:
    """Bland-Altman points: each window's reference against the latest reading, where that is valid."""
    if not reference or not run.readings:
        return None
    end_s, reference_bpm = np.array(reference, dtype=np.float64).T
    t_s, bpm = np.array([(reading.t_s, reading.bpm) for reading in run.readings], dtype=np.float64).T
    latest = np.searchsorted(t_s, end_s, side="right") - 1
    difference = np.where(latest >= 0, bpm[latest] - reference_bpm, np.nan)
    known = np.isfinite(difference)
    if not known.any():
        return None
    points = np.column_stack([reference_bpm + difference / 2, difference])[known]
    return {
        "points": _thinned(points.round(1).tolist()),
        "bias": float(difference[known].mean()),
        "spread": float(1.96 * difference[known].std()),
    }


def _thinned(items: Sequence[_Item]) -> Sequence[_Item]:
    return items[:: len(items) // _MOST_POINTS + 1]


def _rounded(bpm: float | None) -> float | None:
    return None if bpm is None else round(bpm, 1)
