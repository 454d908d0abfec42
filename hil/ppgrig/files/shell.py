"""Commands for the user to paste."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path


def command_line(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def short_path(path: Path) -> str:
    """From the working folder if it lies in there, and never to be taken for an option or a shipped name."""
    whole = Path(os.path.normpath(path.absolute()))
    if not whole.is_relative_to(Path.cwd()):
        return str(whole)
    text = str(whole.relative_to(Path.cwd()))
    is_plain = text == "." or ("." in text and not text.startswith("-"))
    return text if is_plain else os.path.join(os.curdir, text)  # noqa: PTH118 (a Path would drop the dot)
