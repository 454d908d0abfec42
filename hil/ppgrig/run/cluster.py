"""Workers on a Dask cluster. Each declares its boards as resources named "board-<fixture>"."""

import pickle
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ppgrig.errors import BenchFault, InputError, RigError
from ppgrig.run.dask_task import pack_run, task_function
from ppgrig.run.execute import abandon
from ppgrig.run.spec import Finished, RunSpec

_CONNECT_TIMEOUT_S = 10
_POLL_S, _POLLS_PER_LOOK = 0.02, 50
_WORKER_GRACE_S = 15.0  # time for a lost worker to come back before its runs become bench faults
_SILENT_AFTER_S = 45.0  # Dask itself waits five minutes for a heartbeat


@dataclass
class _Job:
    spec: RunSpec
    staffed_at_s: float  # when a worker that could take it was last seen


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError("--scheduler needs Dask. Install ppgrig with its 'dask' extra.") from error
        self._address = address
        try:
            connect: Any = distributed.Client
            self._client = connect(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"Cannot use the scheduler address '{address}': {error}. Give tcp://HOST:PORT."
            ) from error
        except (OSError, RuntimeError) as error:
            raise BenchFault(
                f"No Dask scheduler answers at {address}: {error}. Start 'dask scheduler'."
            ) from error
        self._jobs: dict[Any, _Job] = {}
        self._ended: list[tuple[RunSpec, Finished]] = []
        self._resubmitted: set[tuple[str, ...]] = set()
        self._workers: list[dict[str, Any]] = []
        self._heartbeats: dict[str, tuple[float, float]] = {}  # each worker's last, and when we first saw it
        self._look_at_workers()

    def has_room(self, spec: RunSpec) -> bool:
        # A few more than can run, so that no worker idles and few recordings are in memory at once.
        under_way = sum(job.spec.fixture.name == spec.fixture.name for job in self._jobs.values())
        return under_way <= sum(worker["nthreads"] for worker in self._workers_for(spec))

    def submit(self, spec: RunSpec) -> None:
        try:
            resources = {_resource(spec): 1} if self._needs_resource(spec) else None
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = self._client.submit(task_function(), pack_run(spec), resources=resources, pure=False)
        except RigError as error:
            self._ended.append((spec, abandon(spec, error)))
        except Exception as error:  # noqa: BLE001 (a closed Dask client raises bare exceptions)
            self._ended.append((spec, self._bench_down(spec, f"Cannot hand the run to Dask: {error}.")))
        else:
            self._jobs[future] = _Job(spec, time.monotonic())

    def collect(self) -> tuple[RunSpec, Finished]:
        while not self._ended:
            # Polled, since Dask's own wait() works only through a process-wide default client.
            for _ in range(_POLLS_PER_LOOK):
                for future in [future for future in self._jobs if future.done()]:
                    self._fetch(future, self._jobs.pop(future).spec)
                if self._ended:
                    return self._ended.pop(0)
                time.sleep(_POLL_S)
            self._give_up_on_unstaffed()
        return self._ended.pop(0)

    def close(self) -> None:
        with suppress(OSError, TimeoutError):
            self._client.close(timeout=_CONNECT_TIMEOUT_S)

    def _fetch(self, future: Any, spec: RunSpec) -> None:
        try:
            self._ended.append((spec, pickle.loads(future.result(timeout=_WORKER_GRACE_S))))
        except Exception as error:  # noqa: BLE001 (whatever killed the worker or its task)
            # A worker that dies just after finishing takes the result with it.
            if isinstance(error, TimeoutError) and spec.key not in self._resubmitted:
                self._resubmitted.add(spec.key)
                self.submit(spec)
                return
            fix = "Check the logs of the worker and the scheduler."
            if isinstance(error, ImportError | AttributeError):
                fix = "Install this version of ppgrig on every worker."
            fault = BenchFault(f"Dask lost the run: {error!r}. {fix}")
            self._ended.append((spec, abandon(spec, fault)))

    def _give_up_on_unstaffed(self) -> None:
        self._look_at_workers()
        for future, job in list(self._jobs.items()):
            if self._workers_for(job.spec):
                job.staffed_at_s = time.monotonic()
            elif time.monotonic() - job.staffed_at_s > _WORKER_GRACE_S:
                del self._jobs[future]  # dropping the last reference cancels the task
                cause = f"No worker has the board '{job.spec.fixture.name}'."
                self._ended.append((job.spec, self._bench_down(job.spec, cause)))

    def _bench_down(self, spec: RunSpec, cause: str) -> Finished:
        fix = f"Check the scheduler, then start: dask worker {self._address} --resources {_resource(spec)}=1"
        return replace(abandon(spec, BenchFault(f"{cause} {fix}")), bench_down=True)

    def _look_at_workers(self) -> None:
        self._workers = []
        with suppress(OSError, RuntimeError, AttributeError):  # no scheduler, so no workers
            identity = self._client.sync(
                self._client.scheduler.identity, n_workers=-1, callback_timeout=_CONNECT_TIMEOUT_S
            )
            self._workers = [each for name, each in identity["workers"].items() if self._lives(name, each)]

    def _lives(self, name: str, worker: dict[str, Any]) -> bool:
        """By our own clock, which need not agree with the scheduler's."""
        if name not in self._heartbeats or self._heartbeats[name][0] != worker["last_seen"]:
            self._heartbeats[name] = (worker["last_seen"], time.monotonic())
        return time.monotonic() - self._heartbeats[name][1] < _SILENT_AFTER_S

    def _needs_resource(self, spec: RunSpec) -> bool:
        """Any worker can make a virtual board, unless some have been set aside for it."""
        declared = any(_resource(spec) in worker["resources"] for worker in self._workers)
        return declared or bool(spec.fixture.exclusive_parts())

    def _workers_for(self, spec: RunSpec) -> list[dict[str, Any]]:
        needed = self._needs_resource(spec)
        return [worker for worker in self._workers if not needed or _resource(spec) in worker["resources"]]


def _resource(spec: RunSpec) -> str:
    return f"board-{spec.fixture.name}"
