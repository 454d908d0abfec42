"""The command that takes a user from a failed run into gdb."""

from ppgrig.files.shell import command_line
from ppgrig.results import RunResult


def debug_command(run: RunResult, at_s: float | None = None) -> str | None:
    """It goes to `at_s`, or else to the crash, the worst span of readings, or the start.

    None unless firmware on a board failed, with a scenario that a command line can name.
    """
    if (stem := debug_command_stem(run)) is None:
        return None
    if at_s is None and run.problem is None:
        departures = run.evidence.departures if run.evidence else []
        at_s = departures[0].start_s if departures else 0
    return stem if at_s is None else f"{stem} --at {round(min(max(at_s, 0), run.duration_s), 2):.10g}"


def debug_command_stem(run: RunResult) -> str | None:
    """The command without its moment."""
    arguments = run.provenance.debug_arguments
    return command_line(["ppgrig", "debug", *arguments]) if arguments else None
