"""ppgrig doctor"""

from pathlib import Path
from typing import Annotated

import typer

from ppgrig.errors import BenchFault


def doctor(
    fixture: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Bench to check part by part. Default: virtual.")
    ] = None,
    write: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a fixture for what was found.")
    ] = None,
) -> None:
    """List probes, ports, buses and radios, and check a fixture. Exit status 3 if one of its parts fails."""
    from ppgrig.bench.fixture import load_fixture
    from ppgrig.doctor.checks import check_fixture
    from ppgrig.doctor.survey import draft_fixture, survey_host
    from ppgrig.files.atomic import write_new_file
    from ppgrig.reports.terminal import open_console, print_line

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
    for check in check_fixture(bench):
        word, style = ("PASS", "green") if check.works else ("FAIL", "bold red")
        print_line(console, f"  {word}  {check.part:<12} {check.detail}", style)
        failed += [] if check.works else [check.part]
    if write is not None:
        write_new_file(write, draft_fixture())
        print_line(console, f"Wrote {write}. Check it with: ppgrig doctor --fixture {write}")
    if failed:
        raise BenchFault(
            f"These parts of '{bench.name}' do not work: {', '.join(failed)}. Start with the first."
        )
