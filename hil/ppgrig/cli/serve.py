"""ppgrig serve"""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ppgrig.errors import InputError

if TYPE_CHECKING:
    from ppgrig.recordings.recording import Recording

_SENSOR_RATE_HZ = 64  # the most that a BH1790GLC gives


def serve(
    fixture_file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A new fixture file, removed at the end.")
    ],
    serial: Annotated[
        Literal["rfc2217", "socket", "pty"], typer.Option(help="How to serve the UART.")
    ] = "rfc2217",
    fixture: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="The virtual bench whose chip and sensors to serve.")
    ] = "virtual",
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="Play this into the sensors, from its start at each reset."),
    ] = None,
) -> None:
    """Serve a virtual board on loopback until Ctrl-C, and write a fixture file that reaches it."""
    from ppgrig.bench.fixture import load_fixture
    from ppgrig.bench.virtual.served import serve_board
    from ppgrig.files.atomic import write_new_file
    from ppgrig.files.printable import printable

    def tell(gap: object) -> None:
        typer.echo(f"Not modelled: {gap}")

    recording = None if scenario is None else _load_recording(scenario)
    board = serve_board("served", serial, load_fixture(fixture), recording, tell)
    with suppress(KeyboardInterrupt), board as served:
        write_new_file(fixture_file, served.fixture_text())
        try:
            typer.echo(f"Probe {served.probe_id}, serial port {served.serial_url}")
            typer.echo(printable(f"Try: ppgrig run --fixture {fixture_file}"))
            served.pump.result()
        finally:
            fixture_file.unlink(missing_ok=True)


def _load_recording(argument: str) -> "Recording":
    from ppgrig.scenarios.catalog import find_scenarios

    found = find_scenarios(argument)
    if len(found) != 1:
        raise InputError(f"{argument} holds {len(found)} scenarios, and a served board plays one. Name one.")
    return found[0].recording(_SENSOR_RATE_HZ, 1)
