"""A hardware-in-the-loop test rig for wrist heart-rate wearables.

The names in `__all__` are the public API. Everything in the sub-packages is internal.
"""

import importlib
from typing import TYPE_CHECKING

from ppgrig.errors import BenchFault, FirmwareFailure, InputError, RigError

if TYPE_CHECKING:
    from ppgrig.dut import Dut, assert_passed, target_seconds
    from ppgrig.results import Results, RunResult, load_results

__all__ = [
    "BenchFault",
    "Dut",
    "FirmwareFailure",
    "InputError",
    "Results",
    "RigError",
    "RunResult",
    "assert_passed",
    "load_results",
    "target_seconds",
]

_HOMES = {
    **dict.fromkeys(("Dut", "assert_passed", "target_seconds"), "ppgrig.dut"),
    **dict.fromkeys(("Results", "RunResult", "load_results"), "ppgrig.results"),
}


def __getattr__(name: str) -> object:
    # Loaded on first use, since every pytest and pyOCD start imports this package.
    if name not in _HOMES:
        raise AttributeError(f"module 'ppgrig' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)
