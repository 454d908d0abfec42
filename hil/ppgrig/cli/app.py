"""The commands, in the order in which help lists them."""

from typing import Annotated

import typer

from ppgrig.cli import firmware, sensors
from ppgrig.cli.compare import compare
from ppgrig.cli.debug import debug
from ppgrig.cli.doctor import doctor
from ppgrig.cli.history import history
from ppgrig.cli.inspect import inspect
from ppgrig.cli.list import list_shipped
from ppgrig.cli.run import run
from ppgrig.cli.serve import serve
from ppgrig.cli.train import train

# Plain help and plain errors: rich takes longer to import than help may take in all.
app = typer.Typer(
    name="ppgrig",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"ppgrig {version('ppgrig')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """A hardware-in-the-loop test rig for wrist heart-rate wearables. Start with: ppgrig run"""


app.command()(run)
app.command()(compare)
app.command()(debug)
app.command("list")(list_shipped)
app.command()(doctor)
app.command()(inspect)
app.command()(history)
app.add_typer(sensors.app, name="sensors")
app.add_typer(firmware.app, name="firmware")
app.command()(train)
app.command()(serve)
