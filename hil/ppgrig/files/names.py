"""Help with names that the user got wrong."""

import difflib
from collections.abc import Iterable, Sequence

_MOST_NAMES_LISTED = 24


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A sentence that gives the nearest known name, or else the choices."""
    names = sorted(known)
    nearest = difflib.get_close_matches(wrong.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
    return f"Choose from: {', '.join(names[:_MOST_NAMES_LISTED])}{more}."


def run_title(key: Sequence[str]) -> str:
    """A run's name for people. Engine, feed and read-back show only where they are not the usual ones."""
    scenario, firmware, fixture, *path = key
    unusual = [part for part in path if part not in ("board", "link", "serial")]
    return f"{scenario} on {firmware} ({', '.join([fixture, *unusual])})"
