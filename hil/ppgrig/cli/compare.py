"""ppgrig compare"""

from pathlib import Path
from typing import Annotated

import typer

from ppgrig.cli.options import HistoryOption, ToleranceOption


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier results.json, or its folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The later one.")],
    tolerance: ToleranceOption = None,
    history: HistoryOption = None,
) -> None:
    """Say what got worse from one build's results to another's, and why.

    Exit status: 0 no worse, 1 worse, 2 bad input or nothing to compare, 3 a bench fault in NEW.
    """
    from ppgrig.history.database import DEFAULT_PATH
    from ppgrig.history.tolerances import parse_tolerances
    from ppgrig.reports.comparison import print_comparison
    from ppgrig.reports.terminal import open_console
    from ppgrig.run.comparing import compare_results, read_results

    tolerances = parse_tolerances(tolerance or ())
    results = compare_results(read_results(old), read_results(new), tolerances, history or DEFAULT_PATH)
    print_comparison(open_console(), results)
    raise typer.Exit(results.exit_status)
