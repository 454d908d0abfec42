"""Holding a run's figures against limits."""

import math
from collections.abc import Iterable

from ppgrig.figures import FIGURES, Limit
from ppgrig.results import Authority, Check, RunResult


def check_limits(run: RunResult, limits: Iterable[Limit], set_by: Authority) -> list[Check]:
    return [
        Check(
            figure=limit.figure,
            value=run.figure(limit.figure),
            limit=limit.value,
            passed=_meets(run.figure(limit.figure), limit),
            set_by=set_by,
            reason=limit.reason,
        )
        for limit in limits
    ]


def _meets(value: float | None, limit: Limit) -> bool:
    if value is None or not math.isfinite(value):
        return False
    return value >= limit.value if FIGURES[limit.figure].higher_is_better else value <= limit.value
