"""Progress on standard error: bars in a terminal, and plain lines now and then in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn

from ppgrig.files.printable import one_line
from ppgrig.reports.terminal import open_console, print_line
from ppgrig.reports.wording import status
from ppgrig.results import RunResult
from ppgrig.run.spec import RunSpec

_LOG_INTERVAL_S = 15.0


class RunProgress:
    def __init__(self, bars: Progress, total: int) -> None:
        self._bars = bars
        self._total = total
        self._done = 0
        self._tasks: dict[tuple[str, ...], TaskID] = {}
        self._logged_at_s = time.monotonic()

    def advance(self, spec: RunSpec, share: float) -> None:
        title = one_line(f"{spec.name} on {spec.firmware}")
        if spec.key not in self._tasks:
            self._tasks[spec.key] = self._bars.add_task(title, total=1.0)
        self._bars.update(self._tasks[spec.key], completed=share)
        if self._bars.disable and time.monotonic() - self._logged_at_s > _LOG_INTERVAL_S:
            self._log(f"{title}: {share:.0%}")

    def finish(self, spec: RunSpec, run: RunResult) -> None:
        self._done += 1
        if spec.key in self._tasks:
            self._bars.remove_task(self._tasks.pop(spec.key))
        if self._total > 1:
            self._log(f"{one_line(run.title)}: {status(run)}")

    def _log(self, text: str) -> None:
        self._logged_at_s = time.monotonic()
        print_line(self._bars.console, f"[{self._done}/{self._total}] {text}", "dim")


@contextmanager
def show_progress(total: int) -> Iterator[RunProgress]:
    console = open_console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bars:
        yield RunProgress(bars, total)
