"""Building dummy.c, and short scenarios to play into it."""

import tempfile
from enum import IntEnum
from functools import cache
from pathlib import Path

from ppgrig.images.build import build_image
from ppgrig.images.recipe import own_recipe

SOURCE = Path(__file__).with_name("dummy.c")
Flaw = IntEnum("Flaw", "CRASH HANG OVERFLOW REBOOT STOP_COUNTER NEVER_SLEEP NEAR_WRAP")

_folder = tempfile.TemporaryDirectory(prefix="ppgrig-dummies-")


@cache
def dummy(port="nrf52840", **macros):
    """The path of an ELF. Each keyword is one of dummy.c's macros."""
    output = Path(tempfile.mkdtemp(dir=_folder.name), "dummy.elf")
    build_image(own_recipe([SOURCE], **{name: int(value) for name, value in macros.items()}), output, port)
    return output


def steady(name="steady", duration_s=12, seed=1, folder=Path(), **limits):
    """Writes a scenario with a pulse of 72 bpm."""
    lines = ["version = 1", f"seed = {seed}", "[[segments]]", 'activity = "rest"', "bpm = 72"]
    lines += [
        f"duration_s = {duration_s}",
        "[limits]",
        *(f"{key} = {value}" for key, value in limits.items()),
    ]
    path = folder / f"{name}.toml"
    path.write_text("\n".join(lines))
    return path


def blank(duration_s):
    """Writes a recording, which unlike a scenario may be shorter than a scoring window."""
    path = Path("blank.csv")
    path.write_text("time_s,ppg\n" + "".join(f"{n / 32},{5000 + n % 27}\n" for n in range(32 * duration_s)))
    return path
