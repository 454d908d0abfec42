"""The arguments with which `ppgrig debug` plays one run of a night again."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Literal

from ppgrig.errors import InputError
from ppgrig.files.shell import short_path
from ppgrig.files.shipped import shipped_folder
from ppgrig.results import RunResult
from ppgrig.run.plan import DEFAULT_FIXTURE
from ppgrig.run.request import Request
from ppgrig.run.spec import RunSpec
from ppgrig.scenarios.catalog import DEFAULT_SUITE, find_sources
from ppgrig.scenarios.scenario import Scenario
from ppgrig.scenarios.suites import unlisted


class DebugArguments:
    def __init__(self, request: Request) -> None:
        self._request = request

    def of(self, spec: RunSpec, run: RunResult) -> list[str]:
        """Empty unless the firmware failed on a board."""
        failed = run.outcome == "fail" or run.regressed or run.strict_failures
        if not failed or run.outcome == "error" or spec.settings.engine != "board":
            return []
        scenario = unlisted(spec.scenario)
        source = next((path for path, each in self._sources.items() if unlisted(each) == scenario), None)
        if source is None:
            return []
        image, request = spec.image, self._request
        fixture = next((each for each in request.fixtures if Path(each).stem == spec.fixture.name), None)
        options = {
            "--firmware": _name_or_path(image.hex_path or image.path, "firmware_bin"),
            "--fixture": None if fixture == DEFAULT_FIXTURE else fixture,
            "--feed": request.feed,
            "--readback": request.readback,
            **self._reading_options(scenario),
        }
        words = [_name_or_path(source, "scenarios")]
        for flag, value in options.items():
            if value is not None:
                words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
        # A file name need not be valid Unicode, and could then be neither stored nor pasted.
        return words if all(word.encode(errors="replace").decode() == word for word in words) else []

    def _reading_options(self, scenario: Scenario) -> dict[str, str | None]:
        own = getattr(scenario, "options", None)
        if own is None:
            return {}
        given = self._request.read_options
        return {
            "--default-rate" if own.is_for_many else "--rate": f"{given.rate_hz:.15g}"
            if given.rate_hz
            else None,
            "--ppg": given.ppg_column,
            "--time": given.time,
            "--accel": given.accel,
            "--accel-unit": given.accel_unit,
            "--gyro": given.gyro,
            "--gyro-unit": given.gyro_unit,
            "--reference": given.reference,
        }

    @cached_property
    def _sources(self) -> dict[Path, Scenario]:
        """Looked up only once a run has failed."""
        found: dict[Path, Scenario] = {}
        for argument in self._request.scenarios or [DEFAULT_SUITE]:
            if isinstance(argument, str):
                with suppress(InputError):  # the night has reported it
                    found |= find_sources(argument, self._request.read_options)
        return found


def _name_or_path(path: Path, shipped: Literal["firmware_bin", "scenarios"]) -> str:
    return path.stem if path.resolve().parent == shipped_folder(shipped).resolve() else short_path(path)
