"""A user's regular expression, with a deadline. Python's own `re` has none, and can search for hours."""

import time

import regex

from ppgrig.errors import InputError

_RESERVE_S = 1.0
_ALLOWED_PER_LINE_S = 0.005  # so that a pattern which is slow on every line is refused too
_CHARACTERS_SHOWN = 60


class TimedPattern:
    def __init__(self, pattern: str) -> None:
        try:
            self._compiled = regex.compile(pattern)
        except regex.error as error:
            raise InputError(f"The [text] pattern '{pattern}' cannot be used: {error}.") from error
        self._left_s = _RESERVE_S

    def search(self, line: str) -> regex.Match[str] | None:
        started_s = time.thread_time()
        try:
            match = self._compiled.search(line, timeout=_RESERVE_S)
        except TimeoutError:
            raise self._too_slow(line) from None
        self._left_s = min(_RESERVE_S, self._left_s + _ALLOWED_PER_LINE_S - (time.thread_time() - started_s))
        if self._left_s < 0:
            raise self._too_slow(line)
        return match

    def _too_slow(self, line: str) -> InputError:
        return InputError(
            f"The [text] pattern '{self._compiled.pattern}' is too slow: it was given up on the line "
            f"{line[:_CHARACTERS_SHOWN]!r}. A repeat inside a repeat, as in (a+)+, is the usual cause. "
            r"Write a plainer one in the side file or fixture, such as 'HR=(\d+)'."
        )
