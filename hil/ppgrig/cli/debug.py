"""ppgrig debug"""

import math
from typing import Annotated, Literal

import typer

from ppgrig.cli.options import (
    AccelOption,
    AccelUnitOption,
    GyroOption,
    GyroUnitOption,
    PpgOption,
    RateOption,
    ReferenceOption,
    TimeOption,
)
from ppgrig.errors import InputError

_MOST_NAMED = 8


def debug(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A shipped name, a scenario file or a recording.")
    ],
    firmware: Annotated[str, typer.Option(metavar="NAME|ELF", help="Image to debug.")] = "tdhr",
    at: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The signal time to halt at. Default: the crash.")
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="For gdb, on loopback; 0 takes any free one.")
    ] = 3333,
    fixture: Annotated[str, typer.Option(metavar="NAME|FILE", help="Bench to use.")] = "virtual",
    feed: Annotated[
        Literal["link", "sensors", "live"] | None, typer.Option(help="As for ppgrig run.")
    ] = None,
    readback: Annotated[
        Literal["serial", "rtt", "ble"] | None, typer.Option(help="As for ppgrig run.")
    ] = None,
    rate: RateOption = None,
    default_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="As --rate for a folder: the file's own rate wins.")
    ] = None,
    ppg: PpgOption = None,
    time: TimeOption = None,
    accel: AccelOption = None,
    accel_unit: AccelUnitOption = None,
    gyro: GyroOption = None,
    gyro_unit: GyroUnitOption = None,
    reference: ReferenceOption = None,
) -> None:
    """Play a scenario up to a moment or a crash, halt, and serve gdb. After continue, the signal goes on."""
    from ppgrig.debugging import session
    from ppgrig.files.printable import printable
    from ppgrig.recordings.options import ReadOptions
    from ppgrig.run.plan import plan_runs
    from ppgrig.run.request import Request

    if at is not None and not 0 <= at < math.inf:
        raise InputError(f"--at takes the seconds since the signal began, not {at:g}.")
    rate_hz = default_rate if rate is None else rate
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"--rate must be a number above 0, not {rate_hz:g}.")
    options = ReadOptions(
        rate_hz,
        ppg,
        is_for_many=rate is None and default_rate is not None,
        time=time,
        accel=accel,
        accel_unit=accel_unit,
        gyro=gyro,
        gyro_unit=gyro_unit,
        reference=reference,
    )
    specs = plan_runs(
        Request(
            [scenario], [firmware], [fixture], read_options=options, feed=feed, readback=readback, label="-"
        )
    )
    if len(specs) > 1:
        names = ", ".join(spec.name for spec in specs[:_MOST_NAMED]) + ", ..." * (len(specs) > _MOST_NAMED)
        raise InputError(f"{scenario} holds {len(specs)} scenarios ({names}). Name one.")
    session.debug(specs[0], at, port, lambda line: typer.echo(printable(line)))
