"""The Python API: a device under test, to play scenarios into."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ppgrig.errors import InputError
from ppgrig.figures import ERROR_FIGURES, Limit
from ppgrig.files.atomic import write_atomically
from ppgrig.history.tolerances import require_figure
from ppgrig.limit_values import limits_in
from ppgrig.recordings.options import ReadOptions
from ppgrig.reports.wording import findings
from ppgrig.results import RunResult
from ppgrig.run.execute import execute
from ppgrig.run.plan import DEFAULT_FIRMWARE, DEFAULT_FIXTURE, plan_runs
from ppgrig.run.request import Request
from ppgrig.run.spec import Engine, Feed, Readback
from ppgrig.run.strict import strict_failures
from ppgrig.scenarios.scenario import Scenario
from ppgrig.scoring.judged import mark_accuracy_judged
from ppgrig.scoring.limits import check_limits

_NameOrPath = str | os.PathLike[str]

_TICK_S = 1e-12

_target_s = 0.0


class Dut:
    """One image on one bench, with the arguments of `ppgrig run`. The bench is held only during `run`."""

    def __init__(
        self,
        firmware: _NameOrPath = DEFAULT_FIRMWARE,
        fixture: _NameOrPath = DEFAULT_FIXTURE,
        *,
        budget: _NameOrPath | None = None,
        feed: Feed | None = None,
        readback: Readback | None = None,
        engine: Engine = "board",
        limits: Mapping[str, float] | None = None,
        strict: bool = False,
    ) -> None:
        self.results: list[RunResult] = []
        self._strict = strict
        self._request = Request(
            firmware=[os.fspath(firmware)],
            fixtures=[os.fspath(fixture)],
            budget=None if budget is None else os.fspath(budget),
            limits=limits_in(limits or {}),
            limits_set_by="test",
            feed=feed,
            readback=readback,
            engine=engine,
        )

    def run(
        self,
        scenario: _NameOrPath | Scenario,
        *,
        rate_hz: float | None = None,
        ppg: str | None = None,
        time: str | None = None,
        accel: str | None = None,
        accel_unit: str | None = None,
        gyro: str | None = None,
        gyro_unit: str | None = None,
        reference: _NameOrPath | None = None,
        reference_offset_s: float | None = None,
        pcap: _NameOrPath | None = None,
    ) -> RunResult:
        """Plays one scenario or recording, and adds the result to `results`.

        A failed limit or a crash is a result, with outcome "fail". A bench fault or bad input raises.
        `pcap` names a file for the run's BLE packets.
        """
        global _target_s
        argument = os.fspath(scenario) if isinstance(scenario, str | os.PathLike) else scenario
        options = ReadOptions(
            rate_hz,
            ppg,
            time=time,
            accel=accel,
            accel_unit=accel_unit,
            gyro=gyro,
            gyro_unit=gyro_unit,
            reference=None if reference is None else os.fspath(reference),
            reference_offset_s=reference_offset_s,
        )
        specs = plan_runs(replace(self._request, scenarios=[argument], read_options=options))
        if len(specs) != 1:
            raise InputError(
                f"'{scenario}' holds {len(specs)} scenarios. Run one at a time, such as '{specs[0].name}'."
            )
        if pcap is not None and specs[0].settings.readback != "ble":
            raise InputError('pcap captures the BLE link that carries the readings. Give readback="ble".')
        finished = execute(replace(specs[0], captures_air=pcap is not None))
        result = finished.result
        if pcap is not None and finished.capture:
            write_atomically(Path(pcap), finished.capture)
        if any(listing.file.mean_limits for listing in specs[0].terms.listings):
            result.notes.append(
                "Warning: the suite's limits on means were not applied: ppgrig run does that."
            )
        result.strict_failures = strict_failures(result) if self._strict else []
        self.results.append(result)
        if result.problem is not None and result.outcome == "error":
            raise result.problem.as_error()
        _target_s += result.duration_s * (result.resources.load_percent or 0) / 100
        return result


def assert_passed(result: RunResult, **limits: float) -> None:
    """Raises AssertionError, naming figures and limits, unless the run passed and meets `limits` too."""
    __tracebackhide__ = True
    for figure in limits:
        require_figure(figure)
    extra = check_limits(result, [Limit(figure, value) for figure, value in limits.items()], "test")
    judged = result.model_copy(update={"checks": result.checks + extra, "notes": list(result.notes)})
    if result.problem is None and not limits.keys().isdisjoint(ERROR_FIGURES):
        mark_accuracy_judged(judged)
        result.accuracy_judged, result.notes = True, list(dict.fromkeys(judged.notes))
    if result.strict_failures:  # these limits may be the ones that were lacking
        judged.strict_failures = strict_failures(judged)
    if found := findings(judged):
        raise AssertionError(
            "\n  ".join([f"{result.title}:", *found, *(f"log: {line}" for line in result.log)])
        )


def target_seconds() -> float:
    """A timer for pytest-benchmark: the algorithms' cycles in all runs so far, over the core's clock."""
    global _target_s
    # It must never stand still, since pytest-benchmark finds a timer's precision by reading it twice.
    _target_s = max(_target_s + _TICK_S, math.nextafter(_target_s, math.inf))
    return _target_s
