"""Runs that are known to be bad: they run and show, but do not fail the night."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Self

from pydantic import StringConstraints, model_validator

from ppgrig.files.toml import Document, Table, load_toml
from ppgrig.results import RunResult


class _Entry(Table):
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
    scenario: str = "*"
    firmware: str = "*"
    fixture: str = "*"

    @model_validator(mode="after")
    def _refuse_everything(self) -> Self:
        if self.scenario == self.firmware == self.fixture == "*":
            raise ValueError("this entry would cover every run. Name a scenario, firmware or fixture.")
        return self

    def covers(self, run: RunResult) -> bool:
        pairs = ((run.scenario, self.scenario), (run.firmware, self.firmware), (run.fixture, self.fixture))
        return all(name == pattern or fnmatchcase(name, pattern) for name, pattern in pairs)


class Quarantine(Document):
    runs: tuple[_Entry, ...] = ()

    @classmethod
    def load(cls, path: Path) -> Self:
        return load_toml(path, cls)

    def reason_for(self, run: RunResult) -> str | None:
        return next((entry.reason for entry in self.runs if entry.covers(run)), None)
