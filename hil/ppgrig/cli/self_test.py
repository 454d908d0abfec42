"""ppgrig doctor --self-test"""

from pathlib import Path

from rich.console import Console

from ppgrig.bench.fixture import Fixture
from ppgrig.bench.opener import open_bench
from ppgrig.doctor.bug_report import bug_report
from ppgrig.doctor.routines import Routine
from ppgrig.doctor.self_test import SelfTest
from ppgrig.errors import BenchFault, InputError
from ppgrig.files.atomic import write_atomically
from ppgrig.images.catalog import find_image
from ppgrig.images.image import Image
from ppgrig.reports.terminal import print_line

_IMAGE = "tdhr"
_STYLES = {"pass": "green", "fail": "bold red", "skip": "dim"}
_AGREES_WITHIN = 0.1


def run_self_test(console: Console, fixture: Fixture, firmware: str | None, yes: bool, report: Path) -> None:
    image = _choose_image(fixture, firmware)
    if report.is_dir() or not report.parent.is_dir():
        raise InputError(f"Cannot write {report}. Give --report a file in a folder that exists.")
    if fixture.probe is not None and not yes:
        _ask(console, fixture, image)  # before connecting, which may be enough to erase a locked chip
    steps = []
    with open_bench(fixture) as bench:
        test = SelfTest(bench, image)
        for step in test.run():
            steps.append(step)
            line = f"{step.outcome.upper()}  {step.step:<14}{step.seconds:7.2f} s  {step.detail}"
            print_line(console, line, _STYLES[step.outcome])
        source = bench.source
    _print_cycles(console, test.cycles)
    if source == "modelled":
        print_line(console, "This board is virtual, so its times and measured cycles are modelled too.")
    try:
        write_atomically(report, bug_report(test, steps, fixture, source, [str(image.path), test.probe_id]))
    except OSError as error:
        raise InputError(f"Cannot write {report}: {error.strerror}. Give another --report.") from error
    print_line(console, f"Wrote {report}, which can go with a bug report. It has no serial numbers or paths.")
    if failed := [step.step for step in steps if step.outcome == "fail"]:
        raise BenchFault(f"The self-test failed these steps: {', '.join(failed)}. Start with the first.")
    print_line(console, "The bench passed its self-test.", "bold")


def _choose_image(fixture: Fixture, firmware: str | None) -> Image:
    if not (fixture.probe or fixture.sensors or fixture.power.meter):
        raise InputError(f"The fixture '{fixture.name}' has nothing to test. Give it a [probe] table.")
    if firmware is None and fixture.probe and not fixture.probe.target.lower().startswith("nrf52"):
        raise InputError(
            f"The shipped images are not for the {fixture.probe.target}. Build one with "
            f"'ppgrig firmware build {_IMAGE} --port PORT --out DIR', and give it as --firmware."
        )
    image = find_image(firmware or _IMAGE)
    if image.build_hash is None:
        raise InputError(f"{image.path} lacks the link library. Give one from 'ppgrig firmware build'.")
    return image


def _ask(console: Console, fixture: Fixture, image: Image) -> None:
    assert fixture.probe is not None
    erasing = " A locked chip will be erased whole." if fixture.probe.unlock else ""
    print_line(console, f"The self-test replaces the firmware on the board with {image.name}.{erasing}")
    try:
        answer = input("Flash the board? [y/N] ")
    except (EOFError, OSError, RuntimeError):  # there is nobody to ask
        answer = ""
    if answer.strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was flashed. Answer y, or give --yes.")


def _print_cycles(console: Console, cycles: dict[Routine, int]) -> None:
    if cycles:
        print_line(console, f"{'Cycles':<22}{'measured':>10}{'modelled':>10}{'with wait states':>18}", "bold")
    for routine, measured in cycles.items():
        least, most = routine.modelled_cycles, routine.with_wait_states
        agrees = (1 - _AGREES_WITHIN) * least <= measured <= (1 + _AGREES_WITHIN) * most
        line = f"{routine.name:<22}{measured:>10,}{least:>10,}{most:>18,}"
        print_line(console, line if agrees else f"{line}  differs from the model", "" if agrees else "yellow")
