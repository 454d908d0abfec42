"""results.json: what each run showed, and what made it. Fields may be added; none is ever removed."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ppgrig.details import CallPath, Crash, Evidence, FunctionCost, StackFrame, SymbolSize
from ppgrig.errors import BenchFault, FirmwareFailure, InputError, RigError
from ppgrig.figures import FIGURES
from ppgrig.files.names import run_title
from ppgrig.files.text import decode, read_bytes
from ppgrig.recordings.recording import Span
from ppgrig.samples import Reading

SCHEMA = 1
COUNTING = 2  # of resources. At 1, RAM outside the sections and work in interrupts went uncounted
RESULTS_FILE = "results.json"
_LIMIT_BYTES = 2_000_000_000

Source = Literal["measured", "modelled"]
Outcome = Literal["pass", "fail", "error"]
Cause = Literal["firmware", "input", "bench"]
Authority = Literal["budget", "scenario", "suite", "command", "test", "image", "rig"]

_ERROR_CLASSES: dict[Cause, type[RigError]] = {
    "firmware": FirmwareFailure,
    "input": InputError,
    "bench": BenchFault,
}


def _whole(value: object) -> object:
    return round(value) if isinstance(value, float) and math.isfinite(value) else value


_Count = Annotated[int, BeforeValidator(_whole)]  # a baseline may have been scaled by hand


class _Record(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Errors(_Record):
    mae_bpm: float | None = None
    mae_valid_bpm: float | None = None
    coverage: float | None = None
    mape_percent: float | None = None
    within_5_bpm_percent: float | None = None
    rcf: float | None = None


class Accuracy(Errors):
    false_readings: int | None = None
    wrong_readings: int | None = None
    impossible_readings: int | None = None
    by_activity: dict[str, Errors] = {}


class Share(_Record):
    """One contributor to a total, such as a function's cycles or a symbol's bytes."""

    name: str
    amount: float


class ThreadUse(_Record):
    name: str
    cycles_percent: float | None = None  # of the whole firmware's awake cycles
    stack_bytes: int | None = None
    stack_free_bytes: int | None = None


class Resources(_Record):
    source: Source | None = None
    flash_bytes: _Count | None = None
    ram_bytes: _Count | None = None
    stack_bytes: _Count | None = None
    memory_bytes: _Count | None = None
    cycles_per_s: float | None = None
    instructions_per_s: float | None = None
    peak_cycles: _Count | None = None
    peak_sample_cycles: _Count | None = None
    peak_estimate_cycles: _Count | None = None
    load_percent: float | None = None
    missed_deadlines: int | None = None
    heap_bytes: _Count | None = None
    start_cycles: _Count | None = None
    awake_cycles_per_s: float | None = None
    rig_ram_bytes: _Count | None = None  # the part of ram_bytes that the link library and our port take
    rig_flash_bytes: _Count | None = None  # the same of flash_bytes, in an image that the rig built
    port: str | None = None  # of such an image: the folder of firmware/ports/ that its sources are from
    lower_bounds: dict[str, str] = {}  # each figure that may be too low, with why
    withheld: dict[str, str] = {}  # each that could not be believed, with why
    counting: int = 1
    recounted: list[str] = []  # the figures of this run that a counting of 1 may give otherwise
    threads: list[ThreadUse] = []
    awake_cycles_per_s_by_function: list[Share] = []
    cycles_per_s_by_function: list[Share] = []
    cycles_by_function_method: Literal["exact", "sampled"] | None = None
    ram_bytes_by_symbol: list[Share] = []
    flash_bytes_by_symbol: list[Share] = []
    memory_bytes_by_file: list[Share] = []
    functions: list[FunctionCost] = []
    call_paths: list[CallPath] = []
    stack_frames: list[StackFrame] = []  # the deepest path, outermost first
    symbols: list[SymbolSize] = Field(default=[], exclude=True)  # the file has them once for each image


class Starts(_Record):
    """`first_hr_s` over repeated starts. A start with no reading counts as endless, which shows as null."""

    first_hr_s: list[float | None]
    mean_s: float | None
    median_s: float | None
    p95_s: float | None


class Latency(_Record):
    source: Source | None = None  # of host_delay_s; the rest is signal time
    first_hr_s: float | None = None
    first_accurate_s: float | None = None
    settling_s: float | None = None
    recovery_s: float | None = None
    reading_interval_s: float | None = None
    reading_jitter_s: float | None = None
    host_delay_s: float | None = None
    starts: Starts | None = None


class CurrentPoint(_Record):
    t_s: float
    mean_ma: float
    peak_ma: float


class Power(_Record):
    source: Source | None = None
    mean_current_ma: float | None = None
    peak_current_ma: float | None = None
    sleep_floor_ma: float | None = None
    energy_per_reading_mj: float | None = None
    battery_life_h: float | None = None
    battery_mah: float | None = None
    trace: list[CurrentPoint] = []


class SensorUse(_Record):
    """What the device did with the sensors, as the virtual chips or a stand-in saw it."""

    source: Source | None = None
    settings: dict[str, float] = {}  # as they stood when it last read each chip
    ppg_rate_hz: float | None = None
    ppg_rate_error_percent: float | None = None
    ppg_jitter_s: float | None = None
    ppg_missed_samples: int | None = None
    ppg_repeated_samples: int | None = None
    accel_rate_hz: float | None = None
    accel_missed_samples: int | None = None
    accel_repeated_samples: int | None = None
    fifo_lost_words: int | None = None
    rejected_writes: int | None = None
    rejections: list[str] = []  # the first few kinds


class Radio(_Record):
    """A run over BLE. The first three times count from the firmware's start."""

    source: Source | None = None
    first_advertisement_s: float | None = None
    connection_s: float | None = None
    first_notification_s: float | None = None
    notification_interval_s: float | None = None
    notification_gap_s: float | None = None
    reconnection_s: float | None = None
    on_air_percent: float | None = None


class Check(_Record):
    figure: str
    value: float | None
    limit: float
    passed: bool
    set_by: Authority
    reason: str = ""
    activity: str | None = None  # where the figure is that of one activity


class MeanCheck(Check):
    """A suite's limit on the mean of a data set's runs."""

    data_set: str
    firmware: str
    fixture: str
    scenarios: list[str]
    without_value: list[str] = []


class Problem(_Record):
    """Why a run did not reach its end."""

    cause: Cause
    message: str

    @classmethod
    def of(cls, error: RigError) -> "Problem":
        cause = next(cause for cause, kind in _ERROR_CLASSES.items() if isinstance(error, kind))
        return cls(cause=cause, message=str(error))

    def as_error(self) -> RigError:
        return _ERROR_CLASSES[self.cause](self.message)


class Provenance(_Record):
    started: str = ""  # ISO 8601, UTC
    wall_s: float = 0.0
    image_sha256: str = ""
    label: str = ""  # the firmware's commit, or what --label gave
    scenario_hash: str = ""
    settings_hash: str = ""  # of everything else that a resumed run must share
    probe_id: str = ""
    versions: dict[str, str] = {}
    debug_arguments: list[str] = []  # with which `ppgrig debug` plays a failed run again


class Signal(_Record):
    """What is known about the signal that was played."""

    reference_bpm: list[float | None] = []  # per scoring window
    activities: list[Span] = []
    gaps: list[Span] = []
    off_wrist: list[Span] = []


class Change(_Record):
    figure: str
    before: float
    after: float | None
    recounted: bool = False  # the two were counted in different ways
    scatter: float | None = None  # the tolerance, where the history's scatter set it


class Comparison(_Record):
    """A run beside its match in the baseline."""

    status: Literal["same", "improved", "regressed", "new", "not compared"]
    regressions: list[Change] = []
    improvements: list[Change] = []
    remark: str = ""
    within_scatter: list[Change] = []  # past the default tolerance, but usual for this physical bench
    rig_growth_bytes: int = 0  # of the rig's own code in the image, which the comparison leaves out
    before: "RunResult | None" = Field(default=None, exclude=True, repr=False)  # where they were compared

    @property
    def compared(self) -> bool:
        return self.status not in ("new", "not compared")


class RunResult(_Record):
    scenario: str
    firmware: str
    fixture: str
    engine: str = "board"
    feed: str = "link"
    readback: str = "serial"
    data_set: str | None = None
    duration_s: float = 0.0
    outcome: Outcome
    problem: Problem | None = None
    checks: list[Check] = []
    waived: list[Check] = []  # limits that the run missed, and that an override excuses
    unmeasured: list[str] = []  # figures whose limits this bench had to leave out
    not_modelled: list[str] = []  # what the firmware relied on, and the virtual board lacks
    accuracy_judged: bool | None = None  # whether a limit held the error; None if the run did not finish
    strict_failures: list[str] = []
    baseline: Comparison | None = None
    evidence: Evidence | None = None
    crash: Crash | None = None
    quarantine: str | None = None  # the reason
    notes: list[str] = []
    retries: list[str] = []  # the bench fault behind each repeated attempt
    link: dict[str, int] = {}  # counts of resent frames, malformed packets, outages and the like
    log: list[str] = []  # the firmware's last lines
    accuracy: Accuracy = Field(default_factory=Accuracy)
    resources: Resources = Field(default_factory=Resources)
    latency: Latency = Field(default_factory=Latency)
    power: Power = Field(default_factory=Power)
    sensor_use: SensorUse = Field(default_factory=SensorUse)
    radio: Radio = Field(default_factory=Radio)
    provenance: Provenance = Field(default_factory=Provenance)
    signal: Signal = Field(default_factory=Signal)
    readings: list[Reading] = []

    @property
    def key(self) -> tuple[str, str, str, str, str, str]:
        """What stays the same from one night to the next."""
        return (self.scenario, self.firmware, self.fixture, self.engine, self.feed, self.readback)

    @property
    def title(self) -> str:
        return run_title(self.key)

    @property
    def regressed(self) -> bool:
        return self.baseline is not None and self.baseline.status == "regressed"

    @property
    def has_reference(self) -> bool:
        return any(bpm is not None for bpm in self.signal.reference_bpm)

    @property
    def exit_status(self) -> int:
        if self.quarantine is not None:
            return 0
        if self.problem is not None:
            return _ERROR_CLASSES[self.problem.cause].exit_status
        return int(self.outcome != "pass" or self.regressed or bool(self.strict_failures))

    def figure(self, name: str) -> float | None:
        value: float | None = getattr(getattr(self, FIGURES[name].section), name)
        return value

    def source_of(self, name: str) -> Source | None:
        """Whether a figure was measured or modelled; None for those that do not depend on the bench."""
        figure = FIGURES[name]
        return getattr(self, figure.section).source if figure.depends_on_bench else None


class Results(_Record):
    planned_runs: int = 0  # more than were made, after an interruption
    missing: list[str] = []  # runs that only the baseline has
    strict: bool = False
    means: list[MeanCheck] = []
    problems: list[Problem] = []  # those that belong to no one run
    runs: list[RunResult]
    symbols_by_image: dict[str, list[SymbolSize]] = {}  # by its hash

    @model_validator(mode="after")
    def _share_symbols(self) -> Self:
        for run in self.runs:
            if run.resources.symbols:
                self.symbols_by_image[run.provenance.image_sha256] = run.resources.symbols
            elif run.resources.flash_bytes is not None:
                run.resources.symbols = self.symbols_by_image.get(run.provenance.image_sha256, [])
        return self

    @property
    def complete(self) -> bool:
        return len(self.runs) >= self.planned_runs

    @property
    def exit_status(self) -> int:
        failed = not all(check.passed for check in self.means) or (self.strict and bool(self.missing))
        of_problems = (problem.as_error().exit_status for problem in self.problems)
        return max([int(failed), *of_problems, *(run.exit_status for run in self.runs)])


def results_json(results: Results, runs_json: Iterable[str]) -> str:
    """The file's text, one run a line. The runs come serialised, so that a long night does each once."""
    head = json.dumps({"schema": SCHEMA, **results.model_dump(exclude={"runs"})})
    return head[:-1] + ', "runs": [\n' + ",\n".join(runs_json) + "\n]}\n"


def load_results(path: Path | str) -> Results:
    """Reads a results.json, given the file or its folder."""
    path = Path(path)
    if path.is_dir():
        path /= RESULTS_FILE
    fix = f"Give the {RESULTS_FILE} that 'ppgrig run' wrote."
    text = decode(read_bytes(path, _LIMIT_BYTES))
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. {fix}") from error
    if not isinstance(content, dict) or "schema" not in content:
        raise InputError(f"{path} is not a results file: it has no 'schema'. {fix}")
    if content["schema"] != SCHEMA:
        raise InputError(
            f"{path} has schema {content['schema']!r}, and this ppgrig reads {SCHEMA}. Upgrade it."
        )
    try:
        return Results.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged at {where}: {first['msg']}. {fix}") from error
