"""Building watch.c with regressions planted in it, and reading what the rig says of them."""

import re
import tempfile
from functools import cache
from pathlib import Path

from ppgrig.images.build import build_image
from ppgrig.images.recipe import own_recipe, with_flags
from tests.command import write_toml

SOURCE = Path(__file__).with_name("watch.c")

_folder = tempfile.TemporaryDirectory(prefix="ppgrig-watches-")


@cache
def watch(*macros):
    output = Path(tempfile.mkdtemp(dir=_folder.name), "watch.elf")
    build_image(with_flags(own_recipe([SOURCE]), [], macros), output)
    return output


def place_of(text):
    """The "file:line" of the first line of watch.c that holds this text."""
    lines = SOURCE.read_text().splitlines()
    return f"watch.c:{1 + next(index for index, line in enumerate(lines) if text in line)}"


def errand():
    """At rest, but for running from 14 to 26 s."""
    segments = (("rest", 14), ("running", 12), ("rest", 10))
    text = (
        f'[[segments]]\nactivity = "{name}"\nduration_s = {length_s}\nbpm = 72' for name, length_s in segments
    )
    return write_toml("errand", "\n".join(text))


def groups(terminal_text):
    """The lines of each cause by its kind, in the order in which they were printed."""
    found = re.findall(r"^(\w[\w ]*): \S+ on \S+, in .*\n((?:  .*\n)+)", terminal_text, re.MULTILINE)
    assert len(dict(found)) == len(found), "each cause stands once"
    return {kind: [line.strip() for line in lines.splitlines()] for kind, lines in found}
