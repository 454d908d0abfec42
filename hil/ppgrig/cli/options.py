"""Options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

HistoryOption = Annotated[
    Path | None,
    typer.Option(
        "--history",
        metavar="FILE",
        envvar="PPGRIG_HISTORY",
        help="The history database. Default: .ppgrig/history.sqlite.",
    ),
]
ToleranceOption = Annotated[
    list[str] | None,
    typer.Option(
        "--tolerance",
        metavar="FIGURE=AMOUNT",
        help="How much worse a figure may get, as cycles_per_s=10% or mae_bpm=0.5; may be repeated.",
    ),
]


def _reading(metavar: str, help_text: str) -> Any:
    return typer.Option(metavar=metavar, help=help_text, rich_help_panel="Reading a recording")


RateOption = Annotated[float | None, _reading("HZ", "Sample rate of a file that gives none.")]
PpgOption = Annotated[str | None, _reading("COLUMN", "The column that holds the PPG.")]
TimeOption = Annotated[str | None, _reading("COLUMN", "The column of time stamps, or none.")]
AccelOption = Annotated[str | None, _reading("X,Y,Z", "The columns of acceleration, or none.")]
AccelUnitOption = Annotated[str | None, _reading("UNIT", "g, mg, m/s2, or the counts in one g.")]
GyroOption = Annotated[str | None, _reading("X,Y,Z", "The gyroscope's columns, or none.")]
GyroUnitOption = Annotated[str | None, _reading("UNIT", "dps, mdps, rad/s, or the counts in one dps.")]
ReferenceOption = Annotated[
    str | None, _reading("FILE", "The true heart rate: a strap's file, a column of the recording, or none.")
]
ReferenceOffsetOption = Annotated[
    float | None, _reading("S", "Seconds to add to the reference's times; inspect suggests them.")
]
