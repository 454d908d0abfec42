"""From an observation to a result: figures, limits and the outcome."""

import math
import platform
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from ppgrig.figures import ERROR_FIGURES
from ppgrig.recordings.recording import Recording
from ppgrig.results import Accuracy, Errors, Problem, Provenance, RunResult, Signal
from ppgrig.run.observation import Observation
from ppgrig.run.spec import RunSpec
from ppgrig.run.terms import apply_limits
from ppgrig.run.unheard import doubt_about, without_unheard
from ppgrig.run.unmodelled import weigh_gaps
from ppgrig.scoring.accuracy import (
    activity_figures,
    align,
    count_false_readings,
    count_wrong_readings,
    error_figures,
)
from ppgrig.scoring.impossible import describe_impossible, impossible_among, without_impossible
from ppgrig.scoring.latency import latency_figures, summarise_starts

_PACKAGES = ("ppgrig", "pyocd", "pyserial", "unicorn", "numpy", "scipy")
_NEED_A_SCRIPT = ("false_readings", "settling_s", "recovery_s")
_NEED_A_REFERENCE = (*ERROR_FIGURES, "first_accurate_s")


def judge(spec: RunSpec, seen: Observation, problem: Problem | None, started: datetime) -> RunResult:
    impossible = impossible_among(seen.readings)
    if impossible:
        notes = [*seen.notes, describe_impossible(impossible)]
        seen = replace(seen, readings=without_impossible(seen.readings), notes=notes)
    run = RunResult(
        scenario=spec.name,
        firmware=spec.firmware,
        fixture=spec.fixture.name,
        engine=spec.settings.engine,
        feed=spec.settings.feed,
        readback=spec.settings.readback,
        outcome="error",
        problem=problem,
        readings=seen.readings,
        resources=seen.resources,
        crash=seen.crash,
        power=seen.power,
        sensor_use=seen.sensor_use,
        radio=seen.radio,
        link=seen.link,
        log=seen.log,
        notes=seen.notes,
        provenance=_provenance(spec, problem, started),
    )
    if seen.recording is not None:
        _describe_signal(run, seen.recording)
    if problem is not None:
        # Half a run has no accuracy: its last reading would be held over all that never played.
        run.outcome = "fail" if problem.cause == "firmware" else "error"
        weigh_gaps(run, seen.gaps)
        return run
    assert seen.recording is not None, "an engine that returns has played something"
    _score(run, seen, seen.recording, spec.settings.hold_s, len(impossible))
    run.checks = list(seen.checks)
    apply_limits(spec, run, () if seen.scenario_played else _unknowable_figures(seen.recording))
    if doubt := doubt_about(run.checks, seen.unheard):
        run.outcome, run.problem, run.checks = "error", doubt, []
        run.waived, run.accuracy_judged = [], None
    weigh_gaps(run, seen.gaps)
    return run


def _unknowable_figures(recording: Recording) -> tuple[str, ...]:
    """For a wrist that followed no script, and that may have had no strap either."""
    return _NEED_A_SCRIPT + (_NEED_A_REFERENCE if recording.reference_bpm is None else ())


def _describe_signal(run: RunResult, recording: Recording) -> None:
    run.duration_s = recording.duration_s
    run.data_set = recording.data_set
    run.notes = [*recording.notes, *run.notes]
    reference_bpm = [] if recording.reference_bpm is None else recording.reference_bpm.round(2).tolist()
    run.signal = Signal(
        reference_bpm=[bpm if math.isfinite(bpm) else None for bpm in reference_bpm],
        activities=list(recording.activities),
        gaps=list(recording.gaps),
        off_wrist=list(recording.off_wrist),
    )


def _score(
    run: RunResult, seen: Observation, recording: Recording, hold_s: float, impossible_readings: int
) -> None:
    windows = without_unheard(align(seen.readings, recording, hold_s), seen.unheard)
    by_activity = activity_figures(windows, recording.activities)
    run.accuracy = Accuracy(
        **error_figures(windows),
        false_readings=count_false_readings(seen.readings, recording.off_wrist),
        impossible_readings=impossible_readings,
        wrong_readings=count_wrong_readings(windows),
        by_activity={activity: Errors(**figures) for activity, figures in by_activity.items()},
    )
    run.latency = latency_figures(seen.readings, recording)
    if seen.host_delay_s is not None:
        run.latency.source, run.latency.host_delay_s = seen.resources.source, round(seen.host_delay_s, 6)
    if seen.first_hr_s_by_start:
        run.latency.starts = summarise_starts(seen.first_hr_s_by_start)
    if run.latency.first_hr_s is None:
        run.notes.append("Warning: no valid reading at all.")


def _provenance(spec: RunSpec, problem: Problem | None, started: datetime) -> Provenance:
    return Provenance(
        started=started.isoformat(timespec="microseconds"),
        wall_s=round((datetime.now(UTC) - started).total_seconds(), 3),
        image_sha256=spec.image.sha256,
        label=spec.label,
        scenario_hash="" if problem and problem.cause != "firmware" else spec.scenario.content_hash(),
        settings_hash=spec.settings_hash(),
        probe_id=(spec.fixture.probe.id or "") if spec.fixture.probe else "",
        versions=_versions(),
    )


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):  # some hosts cannot have the emulator
            versions[package] = version(package)
    return versions
