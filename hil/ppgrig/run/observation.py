"""What an engine saw during one attempt at a run."""

from dataclasses import dataclass, field

from ppgrig.recordings.recording import Recording
from ppgrig.results import Power, Resources
from ppgrig.samples import Reading, Samples


@dataclass
class Observation:
    """Filled in as the run goes, so that what came before an error is kept."""

    recording: Recording | None = None  # what the readings are scored against
    samples: Samples | None = None
    scenario_played: bool = True  # not so where the sensors saw a real wrist instead
    bench_opened: bool = False
    readings: list[Reading] = field(default_factory=list)
    first_hr_s_by_start: list[float | None] = field(default_factory=list)
    host_delay_s: float | None = None
    resources: Resources = field(default_factory=Resources)
    power: Power = field(default_factory=Power)
    link: dict[str, int] = field(default_factory=dict)
    log: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
