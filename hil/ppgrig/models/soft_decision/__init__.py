"""The strongest candidate at rest, the best graded in activity.

Sharlin, Maimon and Srugo, IEEE Signal Processing Cup 2015. Equation and table numbers in this package
are theirs. docs/algorithms/soft-decision.md names our choices.
"""

from ppgrig.models.soft_decision.estimator import estimate

__all__ = ["estimate"]
