"""What scenario and suite files may hold. docs/scenarios.md describes every key."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator
from pydantic_core import to_json

from ppgrig.figures import FIGURES
from ppgrig.files.names import suggest
from ppgrig.files.toml import Document, Table
from ppgrig.limit_values import LimitTable
from ppgrig.recordings.answers import Answers
from ppgrig.recordings.recording import WINDOW_S
from ppgrig.scenarios.radio_faults import MOST_RADIO_FAULTS, RadioFaultTable
from ppgrig.scenarios.sensor_faults import SensorFaultTable
from ppgrig.scenarios.synthesis.activities import ACTIVITIES
from ppgrig.sensor_faults import MOST_SENSOR_FAULTS

LONGEST_S = 24 * 3600
FULL_SCALE_COUNTS = 0xFFFF
_MOST_SEGMENTS = 10_000
_MOST_FAULTS = 1_000


def _between(low: float, high: float) -> Any:
    return Field(ge=low, le=high, strict=True)


def _course(low: float, high: float) -> BeforeValidator:
    """A number, or [first, last] for a ramp."""

    def as_pair(value: Any) -> tuple[float, ...]:
        ends = tuple(value) if isinstance(value, list | tuple) else (value, value)
        if len(ends) != 2 or not all(type(end) in (int, float) and low <= end <= high for end in ends):
            raise ValueError(
                f"must be a number from {low} to {high}, or two as [first, last], not {value!r}."
            )
        return ends

    return BeforeValidator(as_pair)


def _one_of(kind: str, names: dict[str, Any]) -> Callable[[str], str]:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"unknown {kind} '{name}'. {suggest(name, names)}")
        return name

    return check


def _check_not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be empty.")
    return text.strip()


_Text = Annotated[str, AfterValidator(_check_not_blank)]
_Start = Annotated[float, _between(0, LONGEST_S)]
_Duration = Annotated[float, Field(gt=0, le=LONGEST_S, strict=True)]
_Counts = Annotated[float, _between(0, FULL_SCALE_COUNTS)]


class WearerFacts(Table):
    age_years: Annotated[int, _between(1, 120)] | None = None
    gender: Literal["female", "male"] | None = None
    health: Literal["poor", "average", "athlete"] | None = None


class Pulse(Table):
    amplitude_counts: _Counts = 40
    variability_percent: Annotated[float, _between(0, 15)] = 3
    ectopic_per_min: Annotated[float, _between(0, 20)] = 0
    breaths_per_min: Annotated[float, _between(4, 40)] = 14


class Sensor(Table):
    baseline_counts: _Counts = 11_100
    ambient_counts: _Counts = 40
    noise_counts: _Counts = 1
    artefact_gain: Annotated[float, _between(0, 100)] = 1
    accel_range_g: Literal[2, 4, 8, 16] = 4


class Segment(Table):
    activity: Annotated[str, AfterValidator(_one_of("activity", ACTIVITIES))] = "rest"
    duration_s: _Duration
    bpm: Annotated[tuple[float, float], _course(25, 250)] | None = None
    towards_bpm: Annotated[float, _between(25, 250)] | None = None
    cadence_per_min: Annotated[tuple[float, float], _course(10, 300)] | None = None
    intensity: Annotated[tuple[float, float], _course(0, 10)] = (1, 1)
    perfusion: Annotated[tuple[float, float], _course(0, 10)] = (1, 1)
    label: _Text | None = None

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if self.bpm and self.towards_bpm:
            raise ValueError("give bpm or towards_bpm, not both.")
        if self.cadence_per_min and not ACTIVITIES[self.activity].rhythm:
            rhythmic = ", ".join(name for name, activity in ACTIVITIES.items() if activity.rhythm)
            raise ValueError(f"'{self.activity}' has no cadence. Remove cadence_per_min, or use {rhythmic}.")
        return self


class Source(Answers):
    path: _Text
    start_s: _Start = 0
    duration_s: _Duration | None = None


class Fault(Table):
    kind: Literal["noise", "spikes", "shift", "flicker", "dropout", "saturation"]
    start_s: _Start = 0
    duration_s: _Duration | None = None
    size: Annotated[float, _between(-10_000, 10_000)] | None = None
    frequency_hz: Annotated[float, Field(gt=0, le=1000, strict=True)] | None = None

    @model_validator(mode="after")
    def _check_keys_suit_the_kind(self) -> Self:
        needs = {
            "size": self.kind not in ("dropout", "saturation"),
            "frequency_hz": self.kind in ("spikes", "flicker"),
        }
        for key, needed in needs.items():
            if needed != (getattr(self, key) is not None):
                raise ValueError(f"{'add' if needed else 'remove'} the key '{key}' for a {self.kind} fault.")
        return self


class Override(Table):
    images: Annotated[list[_Text], Field(min_length=1)]
    except_images: list[_Text] = Field(default_factory=list)  # variants that need no override
    reason: _Text
    limits: LimitTable = Field(default_factory=dict)
    lift: list[Annotated[str, AfterValidator(_one_of("figure", FIGURES))]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_it_changes_something(self) -> Self:
        if not self.limits and not self.lift:
            raise ValueError("add 'limits' or 'lift', or remove the override.")
        if both := sorted(self.limits.keys() & self.lift):
            raise ValueError(f"{both[0]} is both set and lifted. Keep one.")
        return self


class ScenarioFile(Document):
    summary: str = ""
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    wearer: WearerFacts = Field(default_factory=WearerFacts)
    pulse: Pulse = Field(default_factory=Pulse)
    sensor: Sensor = Field(default_factory=Sensor)
    segments: list[Segment] = Field(default_factory=list)
    recording: Source | None = None
    faults: list[Fault] = Field(default_factory=list)
    sensor_faults: list[SensorFaultTable] = Field(default_factory=list, max_length=MOST_SENSOR_FAULTS)
    radio_faults: list[RadioFaultTable] = Field(default_factory=list, max_length=MOST_RADIO_FAULTS)
    limits: LimitTable = Field(default_factory=dict)
    overrides: list[Override] = Field(default_factory=list)

    @property
    def duration_s(self) -> float:
        """Of the segments; a recording's is not known until it is read."""
        return sum(segment.duration_s for segment in self.segments)

    def signal_settings(self) -> str:
        """All that shapes the signal, in a form that neither layout nor a key added later changes."""
        ignored: dict[str, Any] = dict.fromkeys(("summary", "limits", "overrides"), True)
        places = {"recording": {"path", "reference"}}  # their content counts, not their names
        settings = self.model_dump(mode="json", exclude=ignored | places, exclude_defaults=True)
        if "recording" in settings:  # stored hashes have the span first
            source = settings["recording"]
            settings["recording"] = {
                key: source[key] for key in ("start_s", "duration_s") if key in source
            } | source
        return to_json(settings).decode()

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if bool(self.segments) == bool(self.recording):
            raise ValueError("a scenario needs either [[segments]] or a [recording], and not both.")
        if self.recording and (unused := sorted({"pulse", "sensor"} & self.model_fields_set)):
            raise ValueError(f"[{unused[0]}] has no effect on a recording. Remove it, or use [[faults]].")
        if len(self.segments) > _MOST_SEGMENTS or len(self.faults) > _MOST_FAULTS:
            raise ValueError(
                f"at most {_MOST_SEGMENTS:,} segments and {_MOST_FAULTS:,} faults. Split the file."
            )
        return self

    @model_validator(mode="after")
    def _check_segments(self) -> Self:
        if not self.segments:
            return self
        if not self.segments[0].bpm:
            raise ValueError("the first segment needs 'bpm', the heart rate to start from.")
        if not WINDOW_S <= self.duration_s <= LONGEST_S:
            raise ValueError(
                f"the segments last {self.duration_s:g} s. Make them last from {WINDOW_S:g} s "
                f"(one scoring window) to {LONGEST_S:,} s (24 hours)."
            )
        for number, fault in enumerate(self.faults, 1):
            if fault.start_s >= self.duration_s:
                raise ValueError(
                    f"fault {number} starts after the end at {self.duration_s:g} s. Lower start_s."
                )
        return self

    @model_validator(mode="after")
    def _check_overrides(self) -> Self:
        changed: set[tuple[str, str]] = set()
        for override in self.overrides:
            for pair in (
                (image, name) for image in override.images for name in (*override.limits, *override.lift)
            ):
                if pair in changed:
                    raise ValueError(f"{pair[1]} is overridden twice for '{pair[0]}'. Keep one.")
                changed.add(pair)
        return self
