"""Holding a run's figures against limits."""

import math
from collections.abc import Iterable

from ppgrig.figures import FIGURES, Limit
from ppgrig.results import Authority, Check, RunResult


def check_limits(
    run: RunResult, limits: Iterable[Limit], set_by: Authority, activity: str | None = None
) -> list[Check]:
    def value_of(figure: str) -> float | None:
        return run.figure(figure) if activity is None else getattr(run.accuracy.by_activity[activity], figure)

    return [
        Check(
            figure=limit.figure,
            value=value_of(limit.figure),
            limit=limit.value,
            passed=meets(value_of(limit.figure), limit),
            set_by=set_by,
            reason=limit.reason,
            activity=activity,
        )
        for limit in limits
    ]


def meets(value: float | None, limit: Limit) -> bool:
    if value is None or not math.isfinite(value):
        return False
    return value >= limit.value if FIGURES[limit.figure].higher_is_better else value <= limit.value
