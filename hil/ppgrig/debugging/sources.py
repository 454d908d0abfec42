"""Where gdb finds an image's sources, whose debug information holds no path of the machine that built it."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ppgrig.files.shipped import shipped_folder
from ppgrig.images.elf import Elf
from ppgrig.images.source_map import SourceMap

_MOST_FOLDERS = 2000


def source_folders(program: Elf) -> list[Path]:
    """Those that gdb needs beside the working folder. A name that two folders hold goes to the nearer."""
    names = {use.name for use in SourceMap(program).memory_by_file()}
    missing = {name for name in names if not os.path.exists(name)}  # noqa: PTH110 (a name may be too long)
    found = []
    for folder in islice(_candidates(program), _MOST_FOLDERS):
        if here := {name for name in missing if os.path.isfile(folder / name)}:  # noqa: PTH113
            found.append(folder)
            missing -= here
        if not any(Path(name).suffix for name in missing):
            break
    return found


def _candidates(program: Elf) -> Iterator[Path]:
    yield shipped_folder("firmware").parent
    yield from (program.path.parent, program.path.parent.parent)
    queue = [Path()]
    for folder in queue:
        yield folder
        try:
            queue += sorted(
                each for each in folder.iterdir() if each.is_dir() and not each.name.startswith(".")
            )
        except OSError:
            continue
