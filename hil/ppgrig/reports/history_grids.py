"""The history as tables."""

import sqlite3
from collections.abc import Mapping, Sequence

from ppgrig.history.queries import Trend, first_bad_build, flaky_scenarios, trends, unreliable_benches
from ppgrig.history.tolerances import Tolerances
from ppgrig.reports.grid import Grid
from ppgrig.reports.wording import number

_SPARKS = "▁▂▃▄▅▆▇█"
_SPARK_POINTS = 20


def history_grids(
    connection: sqlite3.Connection,
    figures: Sequence[str],
    wanted: Mapping[str, str],
    last: int,
    tolerances: Tolerances,
) -> list[Grid]:
    found = trends(connection, figures, wanted, last)
    by_title: dict[str, dict[str, str]] = {}
    for trend in found:
        by_title.setdefault(trend.title, {})[trend.figure] = _describe(trend)
    bad_builds = [
        [
            *(trend.title, trend.figure, bad.first_bad.build, bad.first_bad.started[:16].replace("T", " ")),
            *(bad.last_good.build, number(bad.last_good.value), number(bad.latest.value)),
        ]
        for trend in found
        if (bad := first_bad_build(trend, tolerances))
    ]
    return [
        Grid(
            "Trends, oldest first, with the latest value",
            ["run", *figures],
            [[title, *(cells.get(figure, "") for figure in figures)] for title, cells in by_title.items()],
        ),
        Grid(
            "Figures that are worse than they were",
            ["run", "figure", "first bad build", "since (UTC)", "last good build", "was", "now"],
            bad_builds,
        ),
        Grid(
            "Unreliable benches",
            ["fixture", "runs", "bench faults", "retries", "latest fault"],
            [list(map(str, bench)) for bench in unreliable_benches(connection, wanted)],
        ),
        Grid(
            "Flaky scenarios, which passed and failed with one image",
            ["scenario", "firmware", "fixture", "passes", "failures"],
            [list(map(str, flaky)) for flaky in flaky_scenarios(connection, wanted)],
        ),
    ]


def _describe(trend: Trend) -> str:
    values = [point.value for point in trend.points[-_SPARK_POINTS:]]
    known = [value for value in values if value is not None] or [0.0]
    low, spread = min(known), (max(known) - min(known)) or 1.0
    sparks = (
        "·" if value is None else _SPARKS[round((len(_SPARKS) - 1) * (value - low) / spread)]
        for value in values
    )
    return " ".join(filter(None, ["".join(sparks), number(values[-1]), trend.source]))
