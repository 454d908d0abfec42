"""pyOCD's deferred reads."""

from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")


def deliver(value: _T, now: bool) -> _T | Callable[[], _T]:
    """pyOCD asks for some results as a function to call later."""
    return value if now else lambda: value
