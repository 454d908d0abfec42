"""What the user asked for, and what that comes to for one image on one fixture."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import get_args

from ppgrig.bench.fixture import Fixture
from ppgrig.bench.text_table import TextTable, load_side_file
from ppgrig.bench.virtual.air_names import names_own_radio
from ppgrig.errors import InputError
from ppgrig.figures import Limit
from ppgrig.files.names import suggest
from ppgrig.images.image import Image
from ppgrig.recordings.options import ReadOptions
from ppgrig.results import Authority
from ppgrig.run.spec import Engine, Feed, Readback, Settings
from ppgrig.scenarios.scenario import Scenario
from ppgrig.scoring.accuracy import DEFAULT_HOLD_S


@dataclass(frozen=True)
class Request:
    scenarios: Sequence[str | Scenario] = ()
    firmware: Sequence[str] = ()
    fixtures: Sequence[str] = ()
    budget: str | None = None
    limits: tuple[Limit, ...] = ()
    limits_set_by: Authority = "command"
    read_options: ReadOptions = field(default_factory=ReadOptions)
    feed: Feed | None = None  # None is whichever suits the image
    readback: Readback | None = None  # None is whichever suits the fixture
    engine: Engine = "board"
    hold_s: float = DEFAULT_HOLD_S
    starts: int = 0
    label: str | None = None


def choose_settings(request: Request, image: Image, fixture: Fixture) -> Settings:
    """Fills in the defaults, and refuses what cannot work before any board is touched."""
    for value, choices in ((request.feed, Feed), (request.readback, Readback), (request.engine, Engine)):
        if value is not None and value not in get_args(choices):
            raise InputError(
                f"'{value}' is not a feed, read-back or engine. {suggest(value, get_args(choices))}"
            )
    if request.engine == "model":
        _check_model(request, image)
        return Settings("link", "serial", "model", request.hold_s, request.starts, None)
    has_link = image.build_hash is not None
    feed = request.feed or ("link" if has_link else "sensors")
    if feed != "sensors" and not has_link:
        raise InputError(
            f"{image.path} has no link library, so it can only read the sensors itself. Use --feed sensors."
        )
    if request.starts and feed != "link":
        raise InputError("--starts replays the signal from many points, which needs --feed link.")
    uses_rtt = image.is_rtt_only or (image.logs_only_to_rtt and not has_link)
    readback = request.readback or ("serial" if fixture.serial and not uses_rtt else "rtt")
    if image.is_rtt_only and readback != "rtt":
        raise InputError(f"{image.path} was built with a port that has only RTT. Use --readback rtt.")
    _check_fixture(fixture, feed, readback)
    text = None if has_link else load_side_file(image.hex_path, image.path) or fixture.text or TextTable()
    return Settings(feed, readback, "board", request.hold_s, request.starts, text)


def with_sensor_faults(request: Request, scenario: str, fixture: Fixture) -> Request:
    """They need firmware that reads sensors which the rig controls. Elsewhere it would just pass."""
    if request.engine == "model" or request.feed not in (None, "sensors"):
        raise InputError(
            f"The scenario '{scenario}' has sensor faults, which only firmware that reads the sensors itself "
            "can meet. Use --feed sensors on a board."
        )
    if not fixture.controls_sensors:
        raise InputError(
            f"The scenario '{scenario}' has sensor faults, and '{fixture.name}' has real sensors. "
            "Use the virtual board, or add a [stand_in]."
        )
    return replace(request, feed="sensors")


def with_radio_faults(request: Request, scenario: str, fixture: Fixture) -> Request:
    """They need the firmware's own stack, on air that the rig controls. Elsewhere it would just pass."""
    if request.engine == "model" or request.feed == "link" or request.readback not in (None, "ble"):
        raise InputError(
            f"The scenario '{scenario}' has radio faults, which strike a BLE link in real time. "
            "Use --readback ble and --feed sensors on a board."
        )
    if not (fixture.probe and fixture.probe.is_virtual and names_own_radio(fixture.ble.device)):
        raise InputError(
            f"The scenario '{scenario}' has radio faults, which need firmware with a BLE stack of its own "
            "on the virtual board. Use a virtual fixture, with the advertised name as device in [ble]."
        )
    return replace(request, feed=request.feed or "sensors", readback="ble")


def _check_model(request: Request, image: Image) -> None:
    if image.model is None:
        raise InputError(f"{image.name} has no NumPy model; only shipped images do. Use --engine board.")
    if request.feed not in (None, "link") or request.readback not in (None, "serial"):
        raise InputError(
            "--engine model uses no board, so --feed and --readback do not apply. Leave them out."
        )


def _check_fixture(fixture: Fixture, feed: Feed, readback: Readback) -> None:
    needs = (
        (fixture.probe is None, "A run", "a [probe] table"),
        (readback == "serial" and fixture.serial is None, "--readback serial", "a [serial] table"),
        (feed == "live" and fixture.sensors is None, "--feed live", "a [sensors] table"),
        (readback == "ble" and fixture.ble.device is None, "--readback ble", "a device in [ble]"),
        (
            fixture.power.meter and fixture.serial is None,
            "A power pass, which has no probe,",
            "a [serial] table",
        ),
    )
    for lacking, what, part in needs:
        if lacking:
            raise InputError(
                f"{what} needs {part}, and the fixture '{fixture.name}' gives none. Add one to it."
            )
