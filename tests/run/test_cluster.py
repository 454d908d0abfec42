"""A real Dask scheduler and workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.command import comparable, ppgrig, started, stored_runs, wait_until, write_toml
from tests.dummy import dummy, steady

pytestmark = pytest.mark.usefixtures("workspace")

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
QUIET = {"stdout": subprocess.DEVNULL}
PACK = """<package schemaVersion="1.4"><vendor>Acme</vendor><name>Watch</name>
<releases><release version="1.0.0"/></releases>
<devices><family Dfamily="Acme" Dvendor="Generic:5"><device Dname="ACME4"><processor Dcore="Cortex-M4"/>
<memory id="IRAM1" start="0x20000000" size="0x400" default="1"/>
<memory id="IROM1" start="0" size="0x400" default="1" startup="1"/>
</device></family></devices></package>"""


@pytest.fixture
def cluster(workspace):
    """The address and two workers, which have none of the test's files. The scheduler has no ppgrig."""
    from distributed import Client

    with ExitStack() as stack:
        options = ("--port", 0, "--scheduler-file", "scheduler.json", *ON_LOOPBACK)
        Path("bare").mkdir()
        Path("bare/ppgrig.py").write_text("raise ModuleNotFoundError('No module named ppgrig')")
        bare = os.environ | {"PYTHONPATH": str(workspace / "bare")}
        stack.enter_context(started("scheduler", *options, module="dask", env=bare, **QUIET))
        text = wait_until(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text())
        address, workers = json.loads(text)["address"], []
        for name in ("one", "two"):
            Path(name).mkdir()
            options = (address, "--no-nanny", "--nthreads", 1, "--resources", "board-virtual=1", *ON_LOOPBACK)
            workers.append(stack.enter_context(started("worker", *options, module="dask", cwd=name, **QUIET)))
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_two_workers_give_the_results_of_a_local_run_also_when_one_is_killed(cluster, monkeypatch):
    address, workers = cluster
    Path("watch.elf").write_bytes(dummy().read_bytes())
    arguments = ["run", *(steady(f"s{seed}", 100, seed) for seed in range(6)), "--firmware", "watch.elf"]
    local = comparable(ppgrig(*arguments).runs)
    assert comparable(ppgrig(*arguments, "--scheduler", address).runs) == local

    with started(*arguments, "--scheduler", address, "--out", "second") as night:
        wait_until(lambda: stored_runs(Path("second")))
        workers[0].kill()
        assert len(stored_runs(Path("second"))) < 6
        assert night.wait(120) == 0
    assert comparable(stored_runs(Path("second"))) == local

    check_that_a_pack_travels(address)
    check_that_ctrl_c_frees_the_worker(address)

    monkeypatch.setattr("ppgrig.run.cluster._WORKER_GRACE_S", 0.1)
    elsewhere = write_toml("dk7", '[probe]\nid = "0001"\ntarget = "nrf52840"')
    done = ppgrig("run", steady(), "--fixture", elsewhere, "--scheduler", address, status=3)
    assert "--resources board-dk7=1" in done.text

    monkeypatch.setattr("ppgrig.run.cluster._SILENT_AFTER_S", 1.5)
    workers[1].send_signal(signal.SIGSTOP)
    assert "No worker has the board" in ppgrig("run", steady(), "--scheduler", address, status=3).text


def check_that_a_pack_travels(address):
    Path("acme").mkdir()
    Path("acme/Acme.Watch.pdsc").write_text(PACK)
    probe = '[probe]\nid = "ppgrig:virtual"\ntarget = "acme4"\npack = "acme"'
    arguments = ("run", steady(), "--fixture", write_toml("packed", probe))
    # The made-up chip cannot be connected to, but only a worker that has read the pack gets that far.
    assert "Cannot connect to acme4" in ppgrig(*arguments, "--scheduler", address, status=3).text


def check_that_ctrl_c_frees_the_worker(address):
    from distributed import Client

    with Client(address, set_as_default=False) as client:

        def is_busy():
            return any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

        arguments = ("run", steady(duration_s=60), "--starts", 1000, "--scheduler", address)
        with started(*arguments) as night:
            wait_until(is_busy)
            night.send_signal(signal.SIGINT)
            assert night.wait(60) == 130
        wait_until(lambda: not is_busy(), timeout_s=40)


def test_no_scheduler_is_a_bench_fault(monkeypatch):
    monkeypatch.setattr("ppgrig.run.cluster._CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "No Dask scheduler" in ppgrig("run", "--scheduler", address, status=3).text
