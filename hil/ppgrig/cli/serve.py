"""ppgrig serve"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer


def serve(
    fixture_file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A new fixture file, removed at the end.")
    ],
    serial: Annotated[
        Literal["rfc2217", "socket", "pty"], typer.Option(help="How to serve the UART.")
    ] = "rfc2217",
) -> None:
    """Serve a virtual board on loopback until Ctrl-C, and write a fixture file that reaches it."""
    from ppgrig.bench.virtual.served import serve_board
    from ppgrig.files.atomic import write_new_file
    from ppgrig.files.printable import printable

    with suppress(KeyboardInterrupt), serve_board("served", serial) as served:
        write_new_file(fixture_file, served.fixture_text())
        try:
            typer.echo(f"Probe {served.probe_id}, serial port {served.serial_url}")
            typer.echo(printable(f"Try: ppgrig run --fixture {fixture_file}"))
            served.pump.result()
        finally:
            fixture_file.unlink(missing_ok=True)
