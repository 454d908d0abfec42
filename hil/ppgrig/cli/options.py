"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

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
