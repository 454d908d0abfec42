"""A real Dask scheduler and workers, on loopback."""

import json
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


@pytest.fixture
def cluster(workspace):
    """The address and two workers, whose working folders hold none of the test's files."""
    from distributed import Client

    with ExitStack() as stack:
        options = ("--port", 0, "--scheduler-file", "scheduler.json", *ON_LOOPBACK)
        stack.enter_context(started("scheduler", *options, module="dask", **QUIET))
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

    monkeypatch.setattr("ppgrig.run.cluster._WORKER_GRACE_S", 0.1)
    elsewhere = write_toml("dk7", '[probe]\nid = "0001"\ntarget = "nrf52840"')
    done = ppgrig("run", steady(), "--fixture", elsewhere, "--scheduler", address, status=3)
    assert "--resources board-dk7=1" in done.text


def test_no_scheduler_is_a_bench_fault(monkeypatch):
    monkeypatch.setattr("ppgrig.run.cluster._CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "No Dask scheduler" in ppgrig("run", "--scheduler", address, status=3).text
