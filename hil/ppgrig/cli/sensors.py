"""ppgrig sensors check, and ppgrig sensors record"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ppgrig.errors import BenchFault, InputError

if TYPE_CHECKING:
    from ppgdrivers import Bus, Clock
    from ppgrig.bench.sensor_bus import SensorsTable

app = typer.Typer(help="Bring up the BH1790GLC and LSM6DSL, and record from them.", no_args_is_help=True)

_FixtureOption = Annotated[str, typer.Option(metavar="NAME|FILE", help="Bench whose sensors to use.")]
_STYLES = {"pass": "green", "fail": "bold red", "skip": "dim"}


@app.command()
def check(fixture: _FixtureOption = "virtual") -> None:
    """Test both chips, and say what to look at for each step that fails.

    Lay the board still, with a finger resting on the optical sensor. Exit status: 0 passed, 3 failed.
    """
    from ppgrig.bringup.check import check_sensors
    from ppgrig.reports.terminal import open_console, print_line

    console = open_console()
    failed = []
    with _open_sensors(fixture) as (bus, clock, table):
        print_line(console, f"Sensors on bus {table.bus}", "bold")
        for finding in check_sensors(bus, clock, table):
            line = f"{finding.outcome.upper()}  {finding.step:<20} {finding.detail}"
            print_line(console, line, _STYLES[finding.outcome])
            if finding.outcome == "fail":
                failed.append(finding.step)
    if failed:
        raise BenchFault(f"The sensors failed these steps: {', '.join(failed)}. Start with the first.")
    print_line(console, "Both sensors passed.", "bold")


@app.command()
def record(
    fixture: _FixtureOption = "virtual",
    duration: Annotated[float, typer.Option(metavar="SECONDS", help="How long; Ctrl-C ends it sooner.")] = 60,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new CSV file. Default: recording-DATE-TIME.csv.")
    ] = None,
) -> None:
    """Show a live trace, and write a recording that `ppgrig run` replays."""
    from ppgrig.bench.sensor_stream import stream_sensors
    from ppgrig.bringup.recorder import Recorder
    from ppgrig.bringup.trace import live_trace
    from ppgrig.reports.terminal import open_console, print_line

    if not duration > 0:
        raise InputError(f"--duration must be a number of seconds above 0, not {duration:g}.")
    path = out or Path(time.strftime("recording-%Y%m%d-%H%M%S.csv"))
    console = open_console()
    with _open_sensors(fixture) as (bus, clock, table), stream_sensors(bus, clock, table) as sensors:
        recorder = Recorder(sensors, path, str(table.bus))
        try:
            with live_trace(console, sensors) as trace:
                recorder.record(duration, trace.add)
        except KeyboardInterrupt:
            print_line(console, "Stopped early.")
        print_line(console, recorder.summary())


@contextmanager
def _open_sensors(name: str) -> Iterator[tuple["Bus", "Clock", "SensorsTable"]]:
    from ppgrig.bench.fixture import Fixture, load_fixture
    from ppgrig.bench.opener import open_bench
    from ppgrig.bench.stand_in import host_on_sensor_bus

    fixture = load_fixture(name)
    if fixture.sensors is None:
        raise InputError(
            f"Fixture '{name}' has no [sensors] table. Add one, or use --fixture raspberry-pi or ft232h."
        )
    # A sensor board is often brought up before there is a probe or a device to plug in.
    sensors_alone = Fixture(
        sensors=fixture.sensors, stand_in=fixture.stand_in, lock_wait_s=fixture.lock_wait_s
    )
    with open_bench(sensors_alone) as bench, host_on_sensor_bus(bench) as bus:
        yield bus, bench.sensor_clock, fixture.sensors
