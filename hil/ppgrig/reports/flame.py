"""A run's call paths and its baseline's, merged into one tree for the flame graph."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ppgrig.details import CallPath
from ppgrig.results import Resources, RunResult

_ALGORITHM, _REST = "the algorithm", "the rest of the firmware"
_LEAST_SHARE = 0.0005  # of its root: a narrower box would be under a pixel
_DEEPEST = 100


@dataclass
class _Box:
    """Each list holds tonight's value, then the baseline's."""

    own: list[float] = field(default_factory=lambda: [0.0, 0.0])
    total: list[float] = field(default_factory=lambda: [0.0, 0.0])
    calls: list[float | None] = field(default_factory=lambda: [None, None])
    callees: dict[str, "_Box"] = field(default_factory=dict)


def flame_graph(run: RunResult) -> dict[str, Any] | None:
    """Each box is [name, own, the baseline's own, calls, the baseline's calls, callees], all per second."""
    now, before = run.resources, baseline_profile(run)
    if not now.call_paths:
        return None
    top = _Box()
    _add(top, now.call_paths, 0)
    _add(top, before.call_paths if before else (), 1)
    names: dict[str, int] = {}
    roots = [
        _packed(name, root, _LEAST_SHARE * max(root.total), names)
        for name in (_ALGORITHM, _REST)
        if (root := top.callees.get(name))
    ]
    functions = [*(before.functions if before else ()), *now.functions]
    places: Mapping[str, str] = {each.function: each.place for each in functions}
    return {
        "roots": roots,
        "names": list(names),
        "places": [places.get(name, "") for name in names],
        "has_baseline": before is not None,
    }


def baseline_profile(run: RunResult) -> Resources | None:
    """None unless it has call paths, and they were taken as tonight's were."""
    if run.baseline is None or run.baseline.before is None:
        return None
    now, before = run.resources, run.baseline.before.resources
    alike = (before.source, before.cycles_by_function_method) == (now.source, now.cycles_by_function_method)
    return before if alike and before.call_paths else None


def _add(top: _Box, paths: Iterable[CallPath], side: int) -> None:
    for path in paths:
        box = top
        for name in (_ALGORITHM if path.in_algorithm else _REST, *path.functions[:_DEEPEST]):
            box = box.callees.setdefault(name, _Box())
            box.total[side] += path.cycles_per_s
        box.own[side] += path.cycles_per_s
        if len(path.functions) <= _DEEPEST:
            box.calls[side] = path.calls_per_s


def _packed(name: str, box: _Box, least: float, names: dict[str, int]) -> list[Any]:
    """Callees that are too small to draw count as their caller's own, so the totals stay right."""
    shown = {callee: each for callee, each in sorted(box.callees.items()) if max(each.total) >= least}
    hidden = [each for callee, each in box.callees.items() if callee not in shown]
    return [
        names.setdefault(name, len(names)),
        *(round(box.own[side] + sum(each.total[side] for each in hidden)) for side in (0, 1)),
        *(None if calls is None else round(calls, 2) for calls in box.calls),
        [_packed(callee, each, least, names) for callee, each in shown.items()],
    ]
