"""Our own algorithm, stage for stage as in firmware/algorithms/tracker, in double precision."""

from ppgrig.models.tracker.estimator import estimate

__all__ = ["estimate"]
