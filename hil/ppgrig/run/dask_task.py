"""One run as a Dask task. It travels as bytes with all its files, so only the worker needs ppgrig."""

import ctypes
import io
import pickle
import tempfile
import threading
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ppgrig.figures import Limit
from ppgrig.recordings.recording import Recording
from ppgrig.run.execute import execute
from ppgrig.run.spec import RunSpec

_LOOK_S, _CLEAN_UP_S = 0.2, 10.0


@dataclass(frozen=True)
class _CarriedScenario:
    """A scenario with its signal inside."""

    name: str
    signal: Recording
    signal_hash: str
    image_limits: tuple[Limit, ...]

    def recording(self, rate_hz: float, channels: int) -> Recording:
        return self.signal

    def limits(self, image_name: str) -> tuple[Limit, ...]:
        return self.image_limits

    def content_hash(self) -> str:
        return self.signal_hash


class _Abandoned(KeyboardInterrupt):
    """Leaves a run through the same clean-up as Ctrl-C."""


def pack_run(spec: RunSpec) -> bytes:
    scenario = spec.scenario
    limits = scenario.limits(spec.image.name)
    carried = _CarriedScenario(scenario.name, spec.load_recording(), scenario.content_hash(), limits)
    return pickle.dumps((replace(spec, scenario=carried), spec.image.path.read_bytes(), _cmsis_pack(spec)))


def task_function() -> Callable[[bytes], bytes]:
    # Dask pickles a nested function whole, where it would have the scheduler import any other.
    def ppgrig_run(packed: bytes) -> bytes:
        from ppgrig.run.dask_task import run_packed

        return run_packed(packed)

    return ppgrig_run


def run_packed(packed: bytes) -> bytes:
    spec, image_bytes, cmsis_pack = pickle.loads(packed)
    with tempfile.TemporaryDirectory(prefix="ppgrig-") as folder:
        path = Path(folder, spec.image.path.name)
        path.write_bytes(image_bytes)
        spec = replace(spec, image=replace(spec.image, path=path))
        if cmsis_pack is not None:
            Path(folder, "target.pack").write_bytes(cmsis_pack)
            probe = spec.fixture.probe.model_copy(update={"pack": str(Path(folder, "target.pack"))})
            spec = replace(spec, fixture=spec.fixture.model_copy(update={"probe": probe}))
        try:
            with _ended_if_abandoned():
                return pickle.dumps(execute(spec))
        except _Abandoned:
            raise RuntimeError("the run was cancelled") from None


def _cmsis_pack(spec: RunSpec) -> bytes | None:
    """None also for a path that is not on this host, and so must be the worker's."""
    if spec.fixture.probe is None or spec.fixture.probe.pack is None:
        return None
    path = Path(spec.fixture.probe.pack).expanduser()
    if not path.is_dir():
        return path.read_bytes() if path.is_file() else None
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for member in path.rglob("*"):
            archive.write(member, member.relative_to(path))
    return zipped.getvalue()


@contextmanager
def _ended_if_abandoned() -> Iterator[None]:
    """Dask marks a running task that nobody wants any more, but leaves it running, and the board held."""
    from distributed import get_worker

    worker, thread_id = get_worker(), ctypes.c_ulong(threading.get_ident())
    task = worker.state.tasks[worker.get_current_task()]
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_LOOK_S):
            if task.state == "cancelled":
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread_id, ctypes.py_object(_Abandoned))
                ended.wait(_CLEAN_UP_S)  # and then again, since a callback from C may have swallowed it

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
