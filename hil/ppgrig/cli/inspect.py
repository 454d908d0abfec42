"""ppgrig inspect"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ppgrig.cli.options import (
    AccelOption,
    AccelUnitOption,
    GyroOption,
    GyroUnitOption,
    PpgOption,
    RateOption,
    ReferenceOffsetOption,
    ReferenceOption,
    TimeOption,
)
from ppgrig.errors import InputError


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or a folder of them.")],
    rate: RateOption = None,
    ppg: PpgOption = None,
    time: TimeOption = None,
    accel: AccelOption = None,
    accel_unit: AccelUnitOption = None,
    gyro: GyroOption = None,
    gyro_unit: GyroUnitOption = None,
    reference: ReferenceOption = None,
    reference_offset: ReferenceOffsetOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="Save a plot as .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Say what a recording holds: format, channels, units, rate, length, gaps, clipping and reference."""
    from ppgrig.files.printable import one_line
    from ppgrig.recordings.advice import advise, lines_to_try
    from ppgrig.recordings.options import ReadOptions
    from ppgrig.recordings.readers.discovery import find_recordings, read_source
    from ppgrig.recordings.readers.source import QuestionError
    from ppgrig.scenarios.description import describe, save_plot

    options = ReadOptions(
        rate,
        ppg,
        time=time,
        accel=accel,
        accel_unit=accel_unit,
        gyro=gyro,
        gyro_unit=gyro_unit,
        reference=reference,
        reference_offset_s=reference_offset,
    ).found_from(Path())
    paths = find_recordings(file)
    if not paths:
        raise InputError(f"{file} holds no recording. Give one of its files to see why that is not one.")
    if plot and len(paths) > 1:
        raise InputError(f"--plot draws one recording, and {file} holds {len(paths)}. Give the path of one.")
    options = replace(options, is_for_many=len(paths) > 1)
    problems = []
    for path in paths:
        try:
            source = read_source(path, options)
        except QuestionError as question:
            lines = (f"{label:14}{one_line(text)}" for label, text in lines_to_try(path, options, question))
            problems += [str(question), *lines]
            continue
        except InputError as error:
            problems.append(str(error))
            continue
        for label, fact in describe(source) + advise(path, options, source):
            print(f"{label:14}{one_line(fact)}")
        if plot:
            save_plot(source, plot)
            print(f"{'Plot':14}{one_line(str(plot))}")
        if path != paths[-1]:
            print()
    if problems:
        raise InputError("\n".join(problems))
