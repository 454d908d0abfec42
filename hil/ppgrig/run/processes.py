"""Workers on this machine, a process each.

The standard pools do not fit: one dead worker fails all their jobs, and workers outlive a killed parent.
"""

import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from ppgrig.errors import BenchFault
from ppgrig.run.dispatch import OnRunProgress
from ppgrig.run.execute import abandon, execute
from ppgrig.run.spec import Finished, RunSpec

_EXIT_TIMEOUT_S = 10.0


class _Worker:
    def __init__(self) -> None:
        # Not forked: a copy of a process that holds USB handles, locks or threads is not safe.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()

    def stop(self) -> None:
        self.process.terminate()
        self.process.join(_EXIT_TIMEOUT_S)
        self.process.kill()
        self.pipe.close()


class Processes:
    def __init__(self, count: int, on_progress: OnRunProgress) -> None:
        self._count = count
        self._on_progress = on_progress
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, RunSpec] = {}

    def has_room(self, spec: RunSpec) -> bool:
        return len(self._busy) < self._count

    def submit(self, spec: RunSpec) -> None:
        worker = self._idle.pop() if self._idle else _Worker()
        self._busy[worker] = spec
        with suppress(OSError):  # a worker that has died shows when it is collected
            worker.pipe.send(spec)

    def collect(self) -> tuple[RunSpec, Finished]:
        # Every wait inside a run has its own deadline, and a worker's death ends this one.
        while True:
            ready = wait([worker.pipe for worker in self._busy])
            worker, spec = next(item for item in self._busy.items() if item[0].pipe in ready)
            try:
                message = worker.pipe.recv()
            except (EOFError, OSError):
                del self._busy[worker]
                worker.stop()
                fault = (
                    f"The worker process died with status {worker.process.exitcode}. Check the host's memory."
                )
                return spec, abandon(spec, BenchFault(fault))
            if isinstance(message, Finished):
                del self._busy[worker]
                self._idle.append(worker)
                return spec, message
            self._on_progress(spec, message)

    def close(self) -> None:
        workers = [*self._idle, *self._busy]
        for worker in workers:
            worker.process.terminate()  # all first, so that they wind down together
        for worker in workers:
            worker.stop()


def _serve(pipe: "Connection[object, RunSpec]") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    signal.signal(signal.SIGTERM, _wind_down)
    threading.Thread(target=_follow_parent, daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send(execute(pipe.recv(), pipe.send))


def _wind_down(signal_number: int, frame: object) -> None:
    """Leaves through the run's clean-up, so that the probe and port are closed."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit(128 + signal_number)


def _follow_parent() -> None:
    """Keeps a worker from holding a board after its parent was killed."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
