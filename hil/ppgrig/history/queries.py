"""Questions put to the history: trends, the first bad build, unreliable benches, flaky scenarios."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ppgrig.figures import FIGURES
from ppgrig.files.names import run_title
from ppgrig.history.database import KEY_COLUMNS, find_series
from ppgrig.history.scatter import scatter_margin
from ppgrig.history.tolerances import Tolerance, Tolerances, worsening

if TYPE_CHECKING:  # so that ppgrig history starts without NumPy
    from ppgrig.results import RunResult

_SOURCE_COLUMNS = {"latency": "latency_source", "power": "power_source"}
_SCATTER_RUNS = 30


class Point(NamedTuple):
    started: str
    label: str
    image_sha256: str
    value: float | None

    @property
    def build(self) -> str:
        image = f"image {self.image_sha256[:8]}"
        return f"{self.label} ({image})" if self.label else image


@dataclass(frozen=True)
class Trend:
    key: tuple[str, ...]
    figure: str
    source: str | None
    points: list[Point]  # oldest first

    @property
    def title(self) -> str:
        return run_title(self.key)


class BadBuild(NamedTuple):
    last_good: Point
    first_bad: Point
    latest: Point


class BenchRecord(NamedTuple):
    fixture: str
    runs: int
    faults: int
    retries: int
    last_message: str


class FlakyScenario(NamedTuple):
    scenario: str
    firmware: str
    fixture: str
    passes: int
    failures: int


def trends(
    connection: sqlite3.Connection, figures: Sequence[str], wanted: Mapping[str, str], last: int
) -> list[Trend]:
    """Finished runs that can be compared with their series' latest: same signal, same kind of source."""
    columns = ", ".join(
        f"json_extract(figures, '$.{figure.name}'), "
        f"{_SOURCE_COLUMNS.get(figure.section, 'resources_source') if figure.depends_on_bench else 'NULL'}"
        for figure in map(FIGURES.__getitem__, figures)
    )
    found = []
    for series_id, key in find_series(connection, wanted):
        rows = connection.execute(
            f"SELECT started, label, image_sha256, scenario_hash, {columns} FROM runs"
            " WHERE series_id = ? AND cause IS NULL ORDER BY started DESC LIMIT ?",
            (series_id, last),
        ).fetchall()
        alike = [row for row in reversed(rows) if row[3] == rows[0][3]]
        for index, figure in enumerate(figures):
            value, source = 4 + 2 * index, 5 + 2 * index
            points = [
                Point(row[0], row[1], row[2], row[value]) for row in alike if row[source] == rows[0][source]
            ]
            if any(point.value is not None for point in points):
                found.append(Trend(key, figure, rows[0][source], points))
    return found


def bench_scatter(
    connection: sqlite3.Connection, run: "RunResult", figures: Sequence[str]
) -> dict[str, float]:
    """How far each figure may move by chance, going by the earlier runs of this signal on this hardware."""
    rows = [
        (image_sha256, json.loads(values), dict(zip(("resources", "latency", "power"), sources, strict=True)))
        for series_id, _ in find_series(connection, dict(zip(KEY_COLUMNS, run.key, strict=True)))
        for image_sha256, values, *sources in connection.execute(
            "SELECT image_sha256, figures, resources_source, latency_source, power_source FROM runs"
            " WHERE series_id = ? AND cause IS NULL AND resources_source = 'measured'"
            " AND scenario_hash = ? AND started < ? ORDER BY started DESC LIMIT ?",
            (series_id, run.provenance.scenario_hash, run.provenance.started, _SCATTER_RUNS),
        )
    ]
    return {
        name: scatter_margin(
            name,
            (
                Point("", "", image_sha256, values.get(name))
                for image_sha256, values, sources in rows
                if sources.get(FIGURES[name].section) != "modelled"
            ),
            is_replay=run.feed == "link",
        )
        for name in figures
    }


def first_bad_build(trend: Trend, tolerances: Tolerances) -> BadBuild | None:
    """Where the present run of bad values began. Bad is past tolerance from the best value before it.

    The best, not the previous, so that a slow creep is caught too.
    """
    sign = -1 if FIGURES[trend.figure].higher_is_better else 1
    follows_scatter = trend.source == "measured" and not tolerances.get(trend.figure, Tolerance()).is_given
    scatter = scatter_margin(trend.figure, trend.points) if follows_scatter else 0
    best: float | None = None
    first_bad = None
    for index, (_, _, _, value) in enumerate(trend.points):
        if (
            best is not None
            and value != best
            and worsening(trend.figure, best, value, tolerances, scatter) > 0
        ):
            first_bad = first_bad or index
            continue
        first_bad = None
        if value is not None and (best is None or sign * value < sign * best):
            best = value
    if first_bad is None:
        return None
    return BadBuild(trend.points[first_bad - 1], trend.points[first_bad], trend.points[-1])


def unreliable_benches(connection: sqlite3.Connection, wanted: Mapping[str, str]) -> list[BenchRecord]:
    """Fixtures that had a bench fault or needed a retry, the worst first."""
    rows = connection.execute(
        # With max(), SQLite takes the bare column `message` from the row that holds the maximum.
        "SELECT fixture, count(*) AS total, sum(cause IS 'bench') AS faults, sum(retries) AS again, message,"
        " max(CASE WHEN cause IS 'bench' OR retries THEN started END)"
        f" FROM {_joined(wanted)} GROUP BY fixture HAVING faults OR again"
        " ORDER BY 1.0 * (faults + again) / total DESC",
        dict(wanted),
    )
    return [BenchRecord._make(row[:5]) for row in rows]


def flaky_scenarios(connection: sqlite3.Connection, wanted: Mapping[str, str]) -> list[FlakyScenario]:
    """Scenarios that both passed and failed with the same image, signal and limits."""
    rows = connection.execute(
        "SELECT scenario, firmware, fixture, sum(passes), sum(failures) FROM ("
        " SELECT scenario, firmware, fixture,"
        f" sum(outcome = 'pass') AS passes, sum(outcome = 'fail') AS failures FROM {_joined(wanted)}"
        " WHERE (series_id, image_sha256) IN"
        " (SELECT series_id, image_sha256 FROM runs WHERE outcome = 'fail')"
        " GROUP BY series_id, image_sha256, scenario_hash, settings_hash"
        " HAVING passes AND failures) GROUP BY 1, 2, 3 ORDER BY 5 DESC",
        dict(wanted),
    )
    return [FlakyScenario._make(row) for row in rows]


_EXPORTED = (
    *("started", *KEY_COLUMNS, "label", "image_sha256", "scenario_hash", "outcome", "cause", "retries"),
    *("resources_source", "latency_source", "power_source"),
)


def export_rows(connection: sqlite3.Connection, wanted: Mapping[str, str]) -> Iterator[Sequence[Any]]:
    """A header, then every run, oldest first."""
    yield (*_EXPORTED, *FIGURES)
    query = f"SELECT {', '.join(_EXPORTED)}, figures FROM {_joined(wanted)} ORDER BY started"
    for *columns, figures in connection.execute(query, dict(wanted)):
        yield (*columns, *map(json.loads(figures).get, FIGURES))


def _joined(wanted: Mapping[str, str]) -> str:
    conditions = "".join(f" AND {column} = :{column}" for column in KEY_COLUMNS if column in wanted)
    return f"runs JOIN series ON series.id = series_id{conditions}"
