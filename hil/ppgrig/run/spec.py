"""One run, fully described: everything that a worker needs to carry it out."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from ppgrig.bench.fixture import Fixture
from ppgrig.bench.text_table import TextTable
from ppgrig.figures import Limit
from ppgrig.images.image import Image
from ppgrig.recordings.recording import Recording
from ppgrig.reports.preview import Preview
from ppgrig.results import Authority, RunResult
from ppgrig.scenarios.scenario import Scenario
from ppgrig.scenarios.suites import Listing
from ppgrig.scoring.budget import Budget

Feed = Literal["link", "sensors", "live"]
Readback = Literal["serial", "rtt", "ble"]
Engine = Literal["board", "model"]

_SENSOR_FORMAT = (64, 1)  # the most that a BH1790GLC gives

OnProgress = Callable[[float], None]
"""Told the share of a run that is done, from 0 to 1."""


@dataclass(frozen=True)
class Settings:
    feed: Feed
    readback: Readback
    engine: Engine
    hold_s: float
    starts: int
    text: TextTable | None  # for firmware that has no link, and prints its readings


@dataclass(frozen=True)
class Terms:
    """What a run is judged by, apart from its budget and its scenario's limits."""

    asked: tuple[Limit, ...] = ()
    asked_by: Authority = "command"
    waived: tuple[Limit, ...] = ()
    listings: tuple[Listing, ...] = ()


@dataclass(frozen=True)
class RunSpec:
    name: str  # the scenario's, made unique within the plan
    scenario: Scenario
    firmware: str  # the image's, likewise
    image: Image
    fixture: Fixture
    budget: Budget | None
    settings: Settings
    label: str
    terms: Terms = field(default_factory=Terms)
    captures_air: bool = False

    @property
    def key(self) -> tuple[str, str, str, str, str, str]:
        settings = self.settings
        return (
            self.name,
            self.firmware,
            self.fixture.name,
            settings.engine,
            settings.feed,
            settings.readback,
        )

    @property
    def signal_format(self) -> tuple[int, int]:
        """The rate and number of PPG channels in which the scenario is wanted."""
        if self.settings.feed == "link" and self.image.rate_hz and self.image.ppg_channels:
            return self.image.rate_hz, self.image.ppg_channels
        return _SENSOR_FORMAT

    def load_recording(self) -> Recording:
        return self.scenario.recording(*self.signal_format)

    def settings_hash(self) -> str:
        """Covers what decides the verdict apart from the image and the signal."""
        parts = (
            self.settings,
            self.budget,
            self.scenario.limits(self.image.name),
            self.fixture.model_dump_json(),
            *self.terms.asked,
            *self.terms.waived,
            *(listing.file.model_dump(exclude={"summary", "scenarios"}) for listing in self.terms.listings),
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()


@dataclass(frozen=True)
class Finished:
    result: RunResult
    preview: Preview | None = None
    bench_down: bool = False  # the bench could not be opened, so its other runs need not try
    capture: bytes = b""  # a pcap file
