"""Writes a file of constraints that hold each dependency to the lowest release that is allowed."""

import re
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
_EXTRAS = [needs for name, needs in PROJECT["optional-dependencies"].items() if name != "dev"]
USERS_NEEDS = [each for needs in (PROJECT["dependencies"], *_EXTRAS) for each in needs]


def lowest(requirement):
    name, floor = re.match(r"([\w.-]+)(?:\[.*\])?[>=]=([\d.]+)", requirement).groups()
    return f"{name}=={floor}.*"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text("".join(f"{lowest(each)}\n" for each in USERS_NEEDS))
