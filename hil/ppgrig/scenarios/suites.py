"""Suite files, and scenarios that a suite holds to limits of its own."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StringConstraints, field_validator

from ppgrig.figures import Limit
from ppgrig.files.toml import Document
from ppgrig.limit_values import LimitTable
from ppgrig.recordings.recording import Recording
from ppgrig.results import Errors
from ppgrig.scenarios.scenario import Scenario

EVERY_SET = "*"

_Entry = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class SuiteFile(Document):
    summary: str = ""
    scenarios: Annotated[list[_Entry], Field(min_length=1)]
    limits: LimitTable = Field(default_factory=dict)
    activity_limits: dict[str, LimitTable] = Field(default_factory=dict)
    mean_limits: dict[str, LimitTable] = Field(default_factory=dict)  # by data set, or EVERY_SET

    @property
    def sets_limits(self) -> bool:
        return bool(self.limits or self.activity_limits or self.mean_limits)

    @field_validator("limits", mode="before")
    @classmethod
    def _point_to_the_other_tables(cls, table: Any) -> Any:
        if isinstance(table, dict) and any(isinstance(value, dict) for value in table.values()):
            raise ValueError("takes no table. Write [activity_limits.ACTIVITY] or [mean_limits].")
        return table

    @field_validator("activity_limits", mode="before")
    @classmethod
    def _require_an_activity(cls, table: Any) -> Any:
        if isinstance(table, dict) and not all(isinstance(value, dict) for value in table.values()):
            raise ValueError("name the activity, as in [activity_limits.running].")
        return table

    @field_validator("activity_limits")
    @classmethod
    def _refuse_other_figures(cls, tables: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        for figure in (figure for table in tables.values() for figure in table):
            if figure not in Errors.model_fields:
                raise ValueError(f"{figure} is not known by activity. Use {', '.join(Errors.model_fields)}.")
        return tables

    @field_validator("mean_limits", mode="before")
    @classmethod
    def _gather_those_for_every_set(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        named = {key: value for key, value in table.items() if isinstance(value, dict)}
        plain = {key: value for key, value in table.items() if key not in named}
        return named | {EVERY_SET: named.get(EVERY_SET, {}) | plain} if plain else named


@dataclass(frozen=True)
class Listing:
    """A scenario's place in a suite."""

    path: Path
    file: SuiteFile = field(compare=False)
    entry: str = field(compare=False)  # the folder, glob or suite that brought it; else the suite's name

    def mean_limits(self, data_set: str | None) -> list[tuple[str, str, Limit]]:
        """The limits on means that take in a run of this data set: each with its table's key and its set."""
        own_set = data_set or self.entry
        return [
            (key, own_set if key == EVERY_SET else key, Limit(figure, value))
            for key, table in self.file.mean_limits.items()
            if key == EVERY_SET or _plain(key) in (_plain(own_set), _plain(self.entry))
            for figure, value in table.items()
        ]

    def activity_limits(self, activity: str) -> list[Limit]:
        tables = (
            table for key, table in self.file.activity_limits.items() if _plain(key) == _plain(activity)
        )
        return [Limit(figure, value) for table in tables for figure, value in table.items()]


def _plain(name: str) -> str:
    return name.casefold().rstrip("/")


@dataclass(frozen=True)
class ListedScenario:
    """A scenario with the suites that set limits on it."""

    scenario: Scenario
    listings: tuple[Listing, ...]

    @property
    def name(self) -> str:
        return self.scenario.name

    def recording(self, rate_hz: float, channels: int) -> Recording:
        return self.scenario.recording(rate_hz, channels)

    def limits(self, image_name: str) -> tuple[Limit, ...]:
        return self.scenario.limits(image_name)

    def content_hash(self) -> str:
        return self.scenario.content_hash()


def unlisted(scenario: Scenario) -> Scenario:
    return scenario.scenario if isinstance(scenario, ListedScenario) else scenario


def listings_of(scenario: Scenario) -> tuple[Listing, ...]:
    return scenario.listings if isinstance(scenario, ListedScenario) else ()


def listed(scenario: Scenario, listings: Iterable[Listing]) -> Scenario:
    """A scenario that several suites share is played once, and must meet the limits of them all."""
    every = tuple(dict.fromkeys([*listings_of(scenario), *listings]))
    return ListedScenario(unlisted(scenario), every) if every else scenario
