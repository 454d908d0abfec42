"""Files that lie among recordings and were not taken for one. A spoilt one must not vanish from a mean."""

from collections.abc import Collection
from pathlib import Path

from ppgrig.recordings.readers import file_names
from ppgrig.recordings.readers.beside import contents_of
from ppgrig.recordings.readers.delimited import DELIMITED
from ppgrig.recordings.readers.formats import format_of
from ppgrig.recordings.readers.source import HIDDEN

_MOST_NAMED = 5


def note_left_out(recordings: Collection[Path], files: Collection[Path]) -> str:
    """Names those of `files` that are of the recordings' kind, and hold nothing that the rig knows."""
    tables = {(path.parent, path.suffix) for path in recordings if path.is_file() and _is_table(path)}
    doubtful = [
        path.name
        for path in files
        if path not in recordings
        and not path.name.startswith(HIDDEN)
        and (
            ((path.parent, path.suffix) in tables and file_names.sensor(path) in (None, "ppg"))
            or any(file_names.are_numbered_alike(path, other) for other in recordings)
        )
        and _holds_nothing_known(path)
    ]
    if not doubtful:
        return ""
    more = f" and {len(doubtful) - _MOST_NAMED} more" if len(doubtful) > _MOST_NAMED else ""
    return (
        f"Warning: no PPG was found in {', '.join(doubtful[:_MOST_NAMED])}{more}, which did not run. "
        "If that is a recording, ppgrig inspect says what is wrong with it."
    )


def _is_table(path: Path) -> bool:
    try:
        return format_of(path) is DELIMITED
    except (OSError, ValueError):  # reading it will say why
        return False


def _holds_nothing_known(path: Path) -> bool:
    found = contents_of(path)
    return path.is_file() and not (found.ppg or found.accel or found.gyro or found.beats or found.rates)
