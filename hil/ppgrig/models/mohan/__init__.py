"""Two rest paths and a tracking path. docs/algorithms/mohan.md names our choices.

Madhan Mohan et al., J Biosens Bioelectron 12:298, 2021. Equation numbers in this package are theirs.
"""

from ppgrig.models.mohan.selection import estimate

__all__ = ["estimate"]
