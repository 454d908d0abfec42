"""ppgrig inspect"""

from pathlib import Path
from typing import Annotated

import typer

from ppgrig.errors import InputError


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or a folder of them.")],
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Sample rate of a file that gives none.")
    ] = None,
    ppg: Annotated[str | None, typer.Option(metavar="COLUMN", help="The column that holds the PPG.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="Save a plot as .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Say what a recording holds: format, channels, units, rate, length, gaps, clipping and reference."""
    from ppgrig.files.printable import one_line
    from ppgrig.recordings.options import ReadOptions
    from ppgrig.recordings.readers.discovery import find_recordings, read_source
    from ppgrig.scenarios.description import describe, save_plot

    paths = find_recordings(file)
    if not paths:
        raise InputError(f"{file} holds no recording. Give one of its files to see why that is not one.")
    if plot and len(paths) > 1:
        raise InputError(f"--plot draws one recording, and {file} holds {len(paths)}. Give the path of one.")
    problems = []
    for path in paths:
        try:
            source = read_source(path, ReadOptions(rate, ppg, is_for_many=len(paths) > 1))
        except InputError as error:
            problems.append(str(error))
            continue
        for label, fact in describe(source):
            print(f"{label:14}{one_line(fact)}")
        if plot:
            save_plot(source, plot)
            print(f"{'Plot':14}{one_line(str(plot))}")
        if path != paths[-1]:
            print()
    if problems:
        raise InputError("\n".join(problems))
