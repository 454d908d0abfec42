"""What an engine saw during one attempt at a run."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ppgrig.details import Crash
from ppgrig.recordings.recording import Recording, Span
from ppgrig.results import Check, Power, Radio, Resources, SensorUse
from ppgrig.samples import Reading, Samples
from ppgrig.virtual.gap import Gap


@dataclass(frozen=True)
class Observation:
    """Each step of a run returns one with the fields that it knows, and `plus` joins them."""

    recording: Recording | None = None  # what the readings are scored against
    samples: Samples | None = None
    scenario_played: bool = True  # not so where the sensors saw a real wrist instead
    bench_opened: bool = False
    readings: list[Reading] = field(default_factory=list)
    unheard: list[Span] = field(default_factory=list)  # when a reading could not have reached the rig
    first_hr_s_by_start: list[float | None] = field(default_factory=list)
    host_delay_s: float | None = None
    resources: Resources = field(default_factory=Resources)
    checks: list[Check] = field(default_factory=list)  # limits of the image's own that it broke
    crash: Crash | None = None
    power: Power = field(default_factory=Power)
    sensor_use: SensorUse = field(default_factory=SensorUse)
    radio: Radio = field(default_factory=Radio)
    link: dict[str, int] = field(default_factory=dict)
    log: list[str] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    capture: bytes = b""  # a pcap file

    def plus(self, later: "Observation") -> "Observation":
        """Notes and link counts add up. Of the rest, what `later` knows replaces what came before."""
        found = {name: value for name, value in vars(later).items() if value != getattr(_NOTHING, name)}
        return replace(replace(self, **found), link=self.link | later.link, notes=self.notes + later.notes)


_NOTHING = Observation()

# Takes each step's findings as they come, so that what came before an error is kept.
Keep = Callable[[Observation], None]
