"""Follows docs/tutorial.md. `python -m tests.debugging.tutorial` writes the real output into the page."""

import re
import shlex
import tempfile
from contextlib import ExitStack, chdir
from pathlib import Path

from tests.command import ppgrig
from tests.debugging.gdb import debugging

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/tutorial.md"
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$|^Undo both slips", re.M | re.S)


class Reader:
    """Does what each block of the page says, in the working folder."""

    def __init__(self, stack):
        self._stack, self._source = stack, Path("pulse.c")

    def follow(self, block):
        kind, text = block.groups()
        if kind == "c":
            self._sound = text
        if kind in ("c", None):
            self._source.write_text(self._sound)
        elif kind == "diff":
            old, new = (line[1:] for line in text.splitlines())
            assert old in self._source.read_text()
            self._source.write_text(self._source.read_text().replace(old, new))
        elif commands := re.findall(r"^\(gdb\) (.*)", text, re.M):
            return f"```console\n{self._gdb(commands)}```"
        else:
            said = [f"$ {line}\n{self._shell(line)}" for line in re.findall(r"^\$ (.*)", text, re.M)]
            return f"```console\n{''.join(said)}```"
        return block[0]

    def _shell(self, line):
        _, command, *arguments = shlex.split(line)
        if command == "debug":
            self._visit = visit = self._stack.enter_context(debugging(*arguments))
            return visit.told.replace(f":{visit.port}", ":3333").replace(str(ROOT), "/path/to/ppgrig")
        fails = command == "run" and self._source.read_text() != self._sound
        return ppgrig(command, *arguments, status=int(fails)).text

    def _gdb(self, commands):
        said = self._visit.gdb(*(step for each in commands for step in (f"echo (gdb) {each}\\n", each)))
        return said[said.index("(gdb)") : said.index("[Inferior")]


def followed():
    """The page, with what its commands print today."""
    with ExitStack() as stack:
        return _BLOCK.sub(Reader(stack).follow, PAGE.read_text())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        PAGE.write_text(followed())
