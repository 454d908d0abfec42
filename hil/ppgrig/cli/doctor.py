"""ppgrig doctor"""

from pathlib import Path
from typing import Annotated

import typer

from ppgrig.errors import BenchFault, InputError

_REPORT = Path("ppgrig-self-test.json")


def doctor(
    fixture: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Bench to check part by part. Default: virtual.")
    ] = None,
    write: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a fixture for what was found.")
    ] = None,
    self_test: Annotated[
        bool, typer.Option("--self-test", help="Flash the board, after asking, and try and time each part.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Let the self-test flash without asking.")] = False,
    firmware: Annotated[
        str | None, typer.Option(metavar="IMAGE", help="For the self-test, on a chip other than an nRF52.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"The self-test's file. Default: {_REPORT}.")
    ] = None,
) -> None:
    """List probes, ports, buses and radios, and check a fixture. Exit status 3 if one of its parts fails."""
    from ppgrig.bench.fixture import load_fixture
    from ppgrig.cli.self_test import run_self_test
    from ppgrig.reports.terminal import open_console

    if self_test and write is not None:
        raise InputError("Write the fixture first, then give it to --self-test as --fixture.")
    if not self_test and (yes or firmware or report):
        raise InputError("--yes, --firmware and --report go with --self-test. Add that.")
    if self_test:
        run_self_test(open_console(), load_fixture(fixture or "virtual"), firmware, yes, report or _REPORT)
    else:
        _look_around(fixture, write)


def _look_around(fixture: str | None, write: Path | None) -> None:
    from ppgrig.bench.fixture import load_fixture
    from ppgrig.doctor.checks import check_fixture
    from ppgrig.doctor.survey import NO_TARGET, draft_fixture, survey_host
    from ppgrig.files.atomic import write_new_file
    from ppgrig.reports.terminal import open_console, print_line
    from ppgrig.virtual.needs import missing_part

    console, bench = open_console(), load_fixture(fixture or "virtual")
    survey = survey_host()
    for title, lines in survey.sections.items():
        print_line(console, title, "bold")
        for line in lines:
            print_line(console, f"  {line}")
    for problem in survey.problems:
        print_line(console, problem, "yellow")
    print_line(console, f"Fixture {bench.name}", "bold")
    failed = []
    if lack := None if fixture else missing_part():
        print_line(console, f"  {lack}", "yellow")
    for check in () if lack else check_fixture(bench):
        word, style = ("PASS", "green") if check.works else ("FAIL", "bold red")
        print_line(console, f"  {word}  {check.part:<12} {check.detail}", style)
        failed += [] if check.works else [check.part]
    if write is not None:
        draft = draft_fixture()
        write_new_file(write, draft)
        first = (
            "The chip could not be read, so name it there as target. Then try"
            if NO_TARGET in draft
            else "Try"
        )
        print_line(console, f"Wrote {write}. {first}: ppgrig doctor --self-test --fixture {write}")
    if failed:
        raise BenchFault(
            f"These parts of '{bench.name}' do not work: {', '.join(failed)}. Start with the first."
        )
