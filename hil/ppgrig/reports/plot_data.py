"""What the browser needs to draw a run's plots."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ppgrig.history.queries import Trend
from ppgrig.history.scatter import scatter_margin
from ppgrig.history.tolerances import DEFAULT_TOLERANCES, worsening
from ppgrig.recordings.recording import HOP_S, WINDOW_S
from ppgrig.reports.preview import Preview
from ppgrig.results import RunResult
from ppgrig.scoring.accuracy import DEFAULT_HOLD_S

# A line's points. The runs of a night share them out, so that neither long nor many runs bloat the file.
_POINTS_A_NIGHT = 160_000
_FEWEST_POINTS, _MOST_POINTS = 800, 8000
_MOST_DOTS = 800
_SILENT_INTERVALS = 3

_Point = tuple[float, float | None]


def points_per_line(run_count: int) -> int:
    return min(max(_POINTS_A_NIGHT // max(run_count, 1), _FEWEST_POINTS), _MOST_POINTS)


def signal_plots(run: RunResult, preview: Preview | None, most_points: int) -> dict[str, Any]:
    """What is the same for every image that was played this signal."""
    return {
        "reference": _line(_reference(run), most_points),
        **run.signal.model_dump(include={"activities", "gaps", "off_wrist"}),
        "preview": preview,
    }


def run_plots(run: RunResult, trends: Iterable[Trend], most_points: int) -> dict[str, Any]:
    before = run.baseline.before if run.baseline else None
    readings, trace = _readings(run, most_points), run.power.trace
    baseline = _readings(before, most_points) if before and before.readings else None
    return {
        "duration_s": run.duration_s,
        "firmware": run.firmware,
        "readings": readings,
        "baseline": "same" if baseline == readings else baseline,
        "departures": [
            (span.start_s, span.end_s) for span in (run.evidence.departures if run.evidence else ())
        ],
        "crash_s": run.crash.t_s if run.crash else None,
        "agreement": _agreement(run),
        "mean_ma": _line([(point.t_s, point.mean_ma) for point in trace], most_points, digits=4),
        "peak_ma": _line([(point.t_s, point.peak_ma) for point in trace], most_points, digits=4),
        "current_source": run.power.source,
        "trends": [
            {
                "figure": trend.figure,
                "source": trend.source,
                "points": [(point.build, point.started[:10], _known(point.value)) for point in trend.points],
            }
            for trend in trends
        ],
    }


def has_moved(trend: Trend, run: RunResult) -> bool:
    """Whether a value is missing, or past the default tolerance and the bench's scatter from the first.

    A figure that regressed tonight counts however little it moved, since the user may have asked for less.
    """
    values = [_known(point.value) for point in trend.points]
    known = [value for value in values if value is not None]
    if len(set(values)) < 2:
        return False
    regressed = [change.figure for change in run.baseline.regressions] if run.baseline else []
    if len(known) < len(values) or trend.figure in regressed:
        return True
    scatter = scatter_margin(trend.figure, trend.points) if run.resources.source == "measured" else 0
    return any(worsening(trend.figure, known[0], value, DEFAULT_TOLERANCES, scatter) for value in known)


def _readings(run: RunResult, most_points: int) -> dict[str, Any]:
    """A line across a silence or past a crash would show readings that never came, so it has a gap there."""
    times_s = [reading.t_s for reading in run.readings]
    usual_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0
    silence_s = max(DEFAULT_HOLD_S, _SILENT_INTERVALS * usual_s)
    points: list[_Point] = []
    for reading, next_s in zip(run.readings, [*times_s[1:], run.duration_s], strict=False):
        points.append((reading.t_s, reading.bpm))
        if next_s - reading.t_s > silence_s:
            points.append((reading.t_s + silence_s, None))
    if run.problem is not None and points:
        stopped_s = max(times_s[-1], (run.crash.t_s if run.crash else None) or 0)
        points = [point for point in points if point[0] <= stopped_s] + [(stopped_s, None)]
    return _line(points, most_points)


def _reference(run: RunResult) -> list[_Point]:
    return [(WINDOW_S + HOP_S * index, bpm) for index, bpm in enumerate(run.signal.reference_bpm)]


def _line(points: Sequence[_Point], most_points: int, digits: int = 1) -> dict[str, Any]:
    kept = _thinned([(t_s, _known(value)) for t_s, value in points], most_points)
    return {
        "t_s": [_short(t_s, 3) for t_s, _ in kept],
        "values": [None if value is None else _short(value, digits) for _, value in kept],
        "thinned": len(kept) < len(points),
    }


def _thinned(points: Sequence[_Point], most_points: int) -> Sequence[_Point]:
    """Keeps each stretch's lowest and highest value and its first gap, so that no fault drops out."""
    if len(points) <= most_points:
        return points
    length = math.ceil(3 * len(points) / most_points)
    kept = {0, len(points) - 1}
    for start in range(0, len(points), length):
        stretch = list(enumerate((value for _, value in points[start : start + length]), start))
        if known := [(value, index) for index, value in stretch if value is not None]:
            kept |= {min(known)[1], max(known)[1]}
        if gaps := [index for index, value in stretch if value is None]:
            # With the reading that ends it, or a short gap would be drawn long.
            kept |= {gaps[0], *[index for _, index in known if index > gaps[0]][:1]}
    return [points[index] for index in sorted(kept)]


def _agreement(run: RunResult) -> dict[str, Any] | None:
    """Bland-Altman points: each window's reference against the latest reading, where that is valid."""
    if not run.signal.reference_bpm or not run.readings:
        return None
    end_s, reference_bpm = np.array(_reference(run), dtype=np.float64).T
    t_s, bpm = np.array([(reading.t_s, reading.bpm) for reading in run.readings], dtype=np.float64).T
    latest = np.searchsorted(t_s, end_s, side="right") - 1
    difference = np.where(latest >= 0, bpm[latest] - reference_bpm, np.nan)
    known = np.isfinite(difference)
    if not known.any():
        return None
    points = np.column_stack([reference_bpm + difference / 2, difference])[known]
    return {
        "points": points[:: len(points) // _MOST_DOTS + 1].round(1).tolist(),
        "bias": float(difference[known].mean()),
        "spread": float(1.96 * difference[known].std()),
    }


def _known(value: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    return value if value is not None and math.isfinite(value) else None


def _short(value: float, digits: int) -> float:
    """A whole number is written without its ".0"."""
    rounded = round(float(value), digits)
    return int(rounded) if rounded.is_integer() else rounded
