"""Arguments that are either the name of a shipped TOML file or a path to the user's own."""

from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.files.names import suggest


def shipped_files(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_toml(argument: str, folder: Path, kind: str) -> Path:
    shipped = shipped_files(folder)
    if argument in shipped:
        return shipped[argument]
    path = Path(argument)
    if path.suffix or len(path.parts) > 1 or path.exists():
        return path
    raise InputError(f"'{argument}' is neither a shipped {kind} nor a file. {suggest(argument, shipped)}")
