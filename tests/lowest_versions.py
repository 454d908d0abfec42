"""Prints constraints that hold each dependency to the lowest release that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
USERS_EXTRAS = {name: needs for name, needs in PROJECT["optional-dependencies"].items() if name != "dev"}


def lowest(requirement):
    name, floor = re.match(r"([\w.-]+)(?:\[.*\])?[>=]=([\d.]+)", requirement).groups()
    return f"{name}=={floor}.*"


if __name__ == "__main__":
    for needs in (PROJECT["dependencies"], *USERS_EXTRAS.values()):
        print(*map(lowest, needs), sep="\n")
