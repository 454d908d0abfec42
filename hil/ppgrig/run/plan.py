"""From what the user asked for to a list of runs."""

import subprocess
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version

from ppgrig.bench.fixture import Fixture, load_fixture
from ppgrig.errors import InputError
from ppgrig.figures import Limit
from ppgrig.files.shipped import shipped_folder
from ppgrig.images.image import Image
from ppgrig.images.intel_hex import find_any_image
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.recording import Recording
from ppgrig.run.request import Request, choose_settings, with_radio_faults, with_sensor_faults
from ppgrig.run.spec import RunSpec, Settings, Terms
from ppgrig.scenarios.catalog import DEFAULT_SUITE, find_scenarios
from ppgrig.scenarios.limits import waived_limits
from ppgrig.scenarios.scenario import Scenario
from ppgrig.scenarios.suites import listed, listings_of, unlisted
from ppgrig.scoring.budget import Budget, load_budget

DEFAULT_FIRMWARE = "tdhr"
DEFAULT_FIXTURE = "virtual"
_GIT_TIMEOUT_S = 10


@dataclass(frozen=True)
class UnusableScenario:
    """Stands in for an argument that cannot be played, so that one bad file does not cost the night."""

    name: str
    message: str

    def recording(self, rate_hz: float, channels: int) -> Recording:
        raise InputError(self.message)

    def limits(self, image_name: str) -> tuple[Limit, ...]:
        return ()

    def content_hash(self) -> str:
        return ""


def plan_runs(request: Request) -> list[RunSpec]:
    """Every scenario on every image on every fixture."""
    images = [find_any_image(argument) for argument in dict.fromkeys(request.firmware or [DEFAULT_FIRMWARE])]
    fixtures = _load_fixtures(request.fixtures or [DEFAULT_FIXTURE])

    def settings_for(image: Image, fixture: Fixture, scenario: Scenario) -> Settings:
        suited, file = request, getattr(unlisted(scenario), "file", None)
        if file is not None and file.sensor_faults:
            suited = with_sensor_faults(suited, scenario.name, fixture)
        if file is not None and file.radio_faults:
            suited = with_radio_faults(suited, scenario.name, fixture)
        return (
            usual[image.path, fixture.name] if suited is request else choose_settings(suited, image, fixture)
        )

    usual = {
        (image.path, fixture.name): choose_settings(request, image, fixture)
        for image in images
        for fixture in fixtures
    }
    budgets = [_budget_for(image, request) for image in images]
    labels = [request.label or _label_of(image) for image in images]
    scenarios = _find_all(request.scenarios or [DEFAULT_SUITE], request.read_options)
    builds = list(zip(_unique([image.name for image in images]), images, budgets, labels, strict=True))
    return [
        RunSpec(
            *(
                name,
                scenario,
                firmware,
                image,
                fixture,
                budget,
                settings_for(image, fixture, scenario),
                label,
            ),
            Terms(
                request.limits,
                request.limits_set_by,
                waived_limits(scenario, image.name),
                listings_of(scenario),
            ),
        )
        for fixture in fixtures
        for firmware, image, budget, label in builds
        for name, scenario in zip(_unique([scenario.name for scenario in scenarios]), scenarios, strict=True)
    ]


def _find_all(arguments: Sequence[str | Scenario], options: ReadOptions) -> list[Scenario]:
    scenarios: list[Scenario] = []
    for argument in arguments:
        if not isinstance(argument, str):
            scenarios.append(argument)
            continue
        try:
            _add(scenarios, find_scenarios(argument, options))
        except InputError as error:
            scenarios.append(UnusableScenario(argument, str(error)))
    unusable = [scenario.message for scenario in scenarios if isinstance(scenario, UnusableScenario)]
    if len(unusable) == len(scenarios):
        raise InputError("\n".join(unusable))
    return scenarios


def _add(scenarios: list[Scenario], more: Sequence[Scenario]) -> None:
    known = [unlisted(scenario) for scenario in scenarios]
    for scenario in more:
        if unlisted(scenario) in known:
            place = known.index(unlisted(scenario))
            scenarios[place] = listed(scenarios[place], listings_of(scenario))
        else:
            scenarios.append(scenario)


def _load_fixtures(arguments: Sequence[str]) -> list[Fixture]:
    fixtures = [load_fixture(argument) for argument in dict.fromkeys(arguments)]
    claimed: dict[str, Fixture] = {}
    for fixture in fixtures:
        for claim in (f"the name '{fixture.name}'", *fixture.exclusive_parts()):
            if claimed.setdefault(claim, fixture) is not fixture:
                raise InputError(
                    f"The fixtures '{claimed[claim].name}' and '{fixture.name}' both have {claim}. "
                    "Give each board one fixture file with a name of its own."
                )
    return fixtures


def _budget_for(image: Image, request: Request) -> Budget | None:
    if request.budget is not None:
        return load_budget(request.budget)
    # A model has no cycles or memory, so the image's own budget would only ever fail it.
    return load_budget(image.budget) if image.budget and request.engine == "board" else None


def _label_of(image: Image) -> str:
    """The commit of the checkout that the image lies in, if there is one."""
    if image.path.parent == shipped_folder("firmware_bin"):
        return f"ppgrig {version('ppgrig')}"
    command = ["git", "describe", "--always", "--dirty"]
    try:
        found = subprocess.run(command, cwd=image.path.parent, capture_output=True, timeout=_GIT_TIMEOUT_S)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return found.stdout.decode(errors="replace").strip()


def _unique(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        # A file name need not be valid Unicode, but JSON and SQLite text must be.
        name = name.encode(errors="replace").decode()
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique
