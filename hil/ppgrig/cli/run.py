"""ppgrig run"""

import argparse
import math
import signal
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ppgrig.cli.options import (
    AccelOption,
    AccelUnitOption,
    GyroOption,
    GyroUnitOption,
    HistoryOption,
    PpgOption,
    RateOption,
    ReferenceOffsetOption,
    ReferenceOption,
    TimeOption,
    ToleranceOption,
)
from ppgrig.errors import InputError, Interrupted

if TYPE_CHECKING:
    from ppgrig.run.night import Night

_DEFAULT_OUT = Path("ppgrig-results")


class Finished(SystemExit):
    """The night ran and wrote its own files. Any other exit with status 2 is a refused command line."""


def run(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...",
            help="A shipped name, a scenario or suite file, a recording, a folder or a glob. Default: quick.",
        ),
    ] = None,
    firmware: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|ELF", help="Image to test; repeat to compare. Default: tdhr."),
    ] = None,
    fixture: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|FILE", help="Bench to use; may be repeated. Default: virtual."),
    ] = None,
    budget: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="A file of limits. Default: the image's own.")
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE=VALUE", help="A limit for every run, as mae_bpm=3; may be repeated."),
    ] = None,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict",
            help="Also fail on accuracy that no limit judged, no reading, a limit that was not measured, "
            "a run that the baseline and this night do not share, and missed deadlines.",
        ),
    ] = False,
    feed: Annotated[
        Literal["link", "sensors", "live"] | None,
        typer.Option(help="How the signal reaches the firmware. Default: link, if the image has one."),
    ] = None,
    readback: Annotated[
        Literal["serial", "rtt", "ble"] | None,
        typer.Option(help="How readings come back. Default: serial, if the fixture has a port."),
    ] = None,
    pcap: Annotated[
        bool, typer.Option("--pcap", help="Write each run's BLE packets to --out, for Wireshark.")
    ] = False,
    engine: Annotated[
        Literal["board", "model"], typer.Option(help="The firmware, or its NumPy model.")
    ] = "board",
    rate: RateOption = None,
    ppg: PpgOption = None,
    time: TimeOption = None,
    accel: AccelOption = None,
    accel_unit: AccelUnitOption = None,
    gyro: GyroOption = None,
    gyro_unit: GyroUnitOption = None,
    reference: ReferenceOption = None,
    reference_offset: ReferenceOffsetOption = None,
    hold: Annotated[float, typer.Option(metavar="SECONDS", help="How long a reading stays fresh.")] = 4.0,
    starts: Annotated[
        int, typer.Option(metavar="N", min=0, max=10_000, help="Also time the first reading over N starts.")
    ] = 0,
    baseline: Annotated[
        Path | None, typer.Option(metavar="RESULTS", help="Fail on a regression against this results.json.")
    ] = None,
    tolerance: ToleranceOption = None,
    quarantine: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Runs that show but do not fail the night.")
    ] = None,
    label: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Name of this build. Default: the image's git commit.")
    ] = None,
    history: HistoryOption = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the finished runs that --out holds.")
    ] = False,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="Virtual boards to run in parallel.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")] = _DEFAULT_OUT,
) -> None:
    """Play scenarios into firmware and judge it.

    Exit status: 0 all passed, 1 a limit failed or the firmware crashed, 2 bad input, 3 a bench fault.
    """
    from ppgrig.history.database import DEFAULT_PATH
    from ppgrig.history.tolerances import parse_tolerances
    from ppgrig.limit_values import parse_limits
    from ppgrig.recordings.options import ReadOptions
    from ppgrig.run.debug_arguments import DebugArguments
    from ppgrig.run.night import Night, NightOptions
    from ppgrig.run.output import open_folder
    from ppgrig.run.plan import plan_runs
    from ppgrig.run.request import Request

    with open_folder(out, baseline, keep_results=resume) as folder:
        for flag, value in (("--rate", rate), ("--hold", hold)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{flag} must be a number above 0, not {value:g}.")
        if pcap and readback != "ble":
            raise InputError("--pcap captures the BLE link that carries the readings. Add --readback ble.")
        options = NightOptions(
            history=history or DEFAULT_PATH,
            tolerances=parse_tolerances(tolerance or ()),
            baseline=baseline,
            quarantine=quarantine,
            tolerances_given=[setting.partition("=")[0].strip() for setting in tolerance or ()],
            strict=strict,
            resume=resume,
            jobs=jobs,
            scheduler=scheduler,
        )
        request = Request(
            scenarios=scenarios or (),
            firmware=firmware or (),
            fixtures=fixture or (),
            budget=budget,
            limits=parse_limits(limit or ()),
            read_options=ReadOptions(
                rate,
                ppg,
                time=time,
                accel=accel,
                accel_unit=accel_unit,
                gyro=gyro,
                gyro_unit=gyro_unit,
                reference=reference,
                reference_offset_s=reference_offset,
            ),
            feed=feed,
            readback=readback,
            engine=engine,
            hold_s=hold,
            starts=starts,
            label=label,
        )
        options = replace(options, debug_arguments=DebugArguments(request).of)
        specs = [replace(spec, captures_air=pcap) for spec in plan_runs(request)]
        status = _run_and_print(Night(specs, options, folder, _warn), out)
    raise Finished(status)


def note_bad_usage(arguments: list[str]) -> None:
    """A command line that is refused before `run` starts must not leave the last night's verdict either."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--out", type=Path, default=_DEFAULT_OUT)
    parser.add_argument("--baseline", type=Path, nargs="?")
    parser.add_argument("--resume", action="store_true")
    with suppress(argparse.ArgumentError, InputError):
        given, _ = parser.parse_known_args(arguments)
        if given.out.is_dir():
            from ppgrig.run.output import open_folder

            with open_folder(given.out, given.baseline, keep_results=given.resume):
                raise InputError("The command line was refused, so nothing ran. See: ppgrig run --help")


def _run_and_print(night: "Night", out: Path) -> int:
    from ppgrig.cli.progress import show_progress
    from ppgrig.reports.terminal import open_console, print_line, print_results
    from ppgrig.run.output import REPORT_FILE

    console = open_console()
    interrupted_status = 0
    try:
        with show_progress(len(night.remaining)) as progress:
            night.run(progress.advance, progress.finish)
    except Interrupted as interruption:
        interrupted_status = interruption.exit_status
    finally:
        for signal_number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signal_number, signal.SIG_DFL)
        if night.results.runs:
            print_results(console, night.results)
    if interrupted_status:
        print_line(console, "Interrupted. Finished runs are kept: add --resume to go on.")
    print_line(console, f"Report: {out / REPORT_FILE}")
    return interrupted_status or night.results.exit_status


def _warn(message: str) -> None:
    from ppgrig.reports.terminal import open_console, print_line

    print_line(open_console(stderr=True), f"Warning: {message}", "yellow")
