"""The command that takes a user from a failed run into gdb."""

from ppgrig.files.shell import command_line
from ppgrig.results import RunResult


def debug_command(run: RunResult, at_s: float | None = None) -> str | None:
    """It goes to `at_s`, or else to the crash, the worst span of readings, or the start.

    None unless firmware on a board failed, with a scenario that a command line can name.
    """
    if not run.provenance.debug_arguments:
        return None
    if at_s is None and run.problem is None:
        departures = run.evidence.departures if run.evidence else []
        at_s = departures[0].start_s if departures else 0
    moment = [] if at_s is None else ["--at", f"{round(min(max(at_s, 0), run.duration_s), 2):.10g}"]
    return command_line(["ppgrig", "debug", *run.provenance.debug_arguments, *moment])
