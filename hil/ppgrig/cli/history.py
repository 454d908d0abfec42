"""ppgrig history"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ppgrig.cli.options import HistoryOption, ToleranceOption
from ppgrig.errors import InputError

_DEFAULT_FIGURES = ("mae_bpm", "coverage", "cycles_per_s", "memory_bytes", "first_hr_s", "mean_current_ma")


def history(
    figures: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FIGURE]...", help=f"Figures to follow. Default: {', '.join(_DEFAULT_FIGURES)}."
        ),
    ] = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Only this scenario.")] = None,
    firmware: Annotated[str | None, typer.Option(metavar="NAME", help="Only this image.")] = None,
    fixture: Annotated[str | None, typer.Option(metavar="NAME", help="Only this bench.")] = None,
    last: Annotated[int, typer.Option(metavar="N", min=1, help="How many runs of each to look back.")] = 100,
    tolerance: ToleranceOption = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Export every run instead; - is standard output.")
    ] = None,
    history: HistoryOption = None,
) -> None:
    """Show trends, first bad builds, unreliable benches and flaky scenarios."""
    from ppgrig.history.database import DEFAULT_PATH, find_series, open_history
    from ppgrig.history.queries import export_rows
    from ppgrig.history.tolerances import parse_tolerances, require_figure
    from ppgrig.reports.csv_export import write_csv
    from ppgrig.reports.history_grids import history_grids
    from ppgrig.reports.terminal import open_console, print_grid

    for figure in figures or ():
        require_figure(figure)
    tolerances = parse_tolerances(tolerance or ())
    filters = {"scenario": scenario, "firmware": firmware, "fixture": fixture}
    wanted = {column: name for column, name in filters.items() if name is not None}
    with open_history(history or DEFAULT_PATH) as connection:
        if not find_series(connection, wanted):
            raise InputError("The history holds no such run. Check the names, or leave the filters out.")
        if csv is None:
            for grid in history_grids(connection, figures or _DEFAULT_FIGURES, wanted, last, tolerances):
                print_grid(open_console(), grid)
        elif csv == Path("-"):
            write_csv(sys.stdout, export_rows(connection, wanted))
        else:
            try:
                with csv.open("w", newline="", encoding="utf-8") as file:
                    write_csv(file, export_rows(connection, wanted))
            except OSError as error:
                raise InputError(f"Cannot write {csv}: {error.strerror}. Give another --csv FILE.") from error
