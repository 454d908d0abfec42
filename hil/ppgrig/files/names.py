"""Help with names that the user got wrong."""

import difflib
from collections.abc import Iterable

_MOST_NAMES_LISTED = 24


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A sentence that gives the nearest known name, or else the choices."""
    names = sorted(known)
    nearest = difflib.get_close_matches(wrong.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
    return f"Choose from: {', '.join(names[:_MOST_NAMES_LISTED])}{more}."
