"""Serial ports, through pyserial, on pseudo-terminals and loopback."""

import fcntl
import os
import select
import signal
import struct
import subprocess
import sys
import termios
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import serial.rfc2217

from ppgrig.bench.fixture import SerialTable, load_fixture
from ppgrig.bench.locks import lock_part
from ppgrig.bench.opener import open_bench
from ppgrig.bench.serial_port import find_port, open_serial
from ppgrig.bench.virtual.served import serve_board
from ppgrig.errors import BenchFault
from tests.bench.usb import plug_in
from tests.command import ppgrig, started, wait_until, write_toml
from tests.dummy import dummy, steady


@pytest.fixture
def terminal():
    far_end, near_end = os.openpty()
    yield far_end, os.ttyname(near_end)
    for end in (far_end, near_end):
        with suppress(OSError):
            os.close(end)


def open_port(url, **settings):
    return open_serial(SerialTable(url=url, **settings), url, 115_200, time)


@contextmanager
def served_in_this_process(kind):
    with serve_board("served", kind) as served:
        Path("served.toml").write_text(f"retries = 0\n{served.fixture_text()}")
        yield served


@pytest.mark.parametrize("kind", ["pty", "rfc2217"])
def test_a_board_served_by_another_process_gives_the_same_run(kind):
    local = ppgrig("run", steady(duration_s=20)).run
    with started("serve", "served.toml", "--serial", kind) as server:
        wait_until(lambda: Path("served.toml").exists() and Path("served.toml").read_text())
        remote = ppgrig("run", steady(duration_s=20), "--fixture", "served.toml").run
        server.send_signal(signal.SIGINT)
        assert server.wait(30) == 0
    assert remote["readings"] == local["readings"]
    assert remote["resources"]["source"] == "modelled"
    assert remote["resources"]["cycles_by_function_method"] == "sampled"
    for figure in ("cycles_per_s", "ram_bytes"):
        assert remote["resources"][figure] == local["resources"][figure]
    assert not Path("served.toml").exists()


def test_rtt_works_through_a_remote_probe():
    local = ppgrig("run", steady(), "--firmware", dummy()).run
    with served_in_this_process("socket"):
        remote = ppgrig(
            "run", steady(), "--firmware", dummy(), "--fixture", "served.toml", "--readback", "rtt"
        ).run
    assert remote["readings"] == local["readings"]


def test_sensors_that_see_no_scenario_are_still_held_to_the_limits_that_can_be_known():
    scenario = steady(duration_s=8, mae_bpm=3, coverage=0.5)
    with served_in_this_process("socket"):
        arguments = ("--firmware", dummy(bpm=-5), "--fixture", "served.toml", "--feed", "sensors")
        done = ppgrig("run", scenario, *arguments, status=1)
    assert [(check["figure"], check["passed"]) for check in done.run["checks"]] == [("coverage", False)]
    assert "limits on mae_bpm were not applied" in done.text


@pytest.mark.parametrize(
    ("setting", "missing"),
    [('url = "absent-port"', "absent-port: there is no such port"), ('usb_serial = "77"', "number 77")],
)
def test_an_absent_port_is_named_beside_those_present(monkeypatch, setting, missing):
    plug_in(monkeypatch, ports={"/dev/ttyACM3": "683512345"})
    fixture = write_toml("bench", f'[probe]\nid = "ppgrig:virtual"\ntarget = "nrf52840"\n[serial]\n{setting}')
    text = ppgrig("run", "--fixture", fixture, status=3).text
    assert missing in text
    assert "Ports present: /dev/ttyACM3" in text


def test_field_failure_6_a_replugged_port_is_found_by_its_serial_number(monkeypatch):
    for device in ("/dev/ttyACM0", "/dev/ttyACM7"):
        plug_in(monkeypatch, ports={"/dev/ttyS0": None, "/dev/ttyACM1": "6835", device: "000683512345"})
        assert find_port("683512345") == device


def test_field_failure_6_the_port_of_another_board_is_refused():
    with served_in_this_process("socket") as other:
        ppgrig("run", steady(), "--firmware", dummy(bpm=80), "--fixture", "served.toml")
        with serve_board("mine", "socket") as mine:
            Path("crossed.toml").write_text(mine.fixture_text().replace(mine.serial_url, other.serial_url))
            done = ppgrig("run", steady(), "--firmware", dummy(), "--fixture", "crossed.toml", status=3)
    assert "belongs to another board" in done.text


def test_field_failure_7_a_second_reader_is_refused(terminal):
    with open_port(terminal[1]), pytest.raises(BenchFault, match="in use"), open_port(terminal[1]):
        pass


def test_field_failure_7_a_pulled_cable_is_told_from_a_second_reader(terminal):
    far_end, url = terminal
    link = Path("ttyACM0")
    link.symlink_to(url)
    with open_port(str(link)) as port:
        os.close(far_end)
        link.unlink()
        with pytest.raises(BenchFault, match="The device is gone"):
            port.read(5)


@pytest.mark.parametrize(("level", "request_code"), [(False, termios.TIOCMBIC), (True, termios.TIOCMBIS)])
def test_field_failure_8_dtr_and_rts_are_never_pulsed(terminal, monkeypatch, level, request_code):
    requests = []
    monkeypatch.setattr(
        fcntl, "ioctl", lambda _, code, bits=b"", *more: requests.append((code, bits)) or bits
    )
    with open_port(terminal[1], dtr=level, rts=level):
        pass
    changes = [request for request in requests if request[0] in (termios.TIOCMBIC, termios.TIOCMBIS)]
    assert changes == [
        (request_code, struct.pack("I", line)) for line in (termios.TIOCM_DTR, termios.TIOCM_RTS)
    ]


def test_field_failure_8_a_reboot_in_mid_run_is_a_bench_fault():
    with served_in_this_process("socket") as served:
        uart, messages = served.board.chip.uart, []
        receive = uart.receive_from_host

        def reboot_at_the_tenth(data):
            messages.append(data)
            served.board.power_cycle() if len(messages) == 10 else receive(data)

        uart.receive_from_host = reboot_at_the_tenth
        run = ppgrig(
            "run", steady(duration_s=30), "--firmware", dummy(), "--fixture", "served.toml", status=3
        ).run
    assert "rebooted in mid-run" in run["problem"]["message"]
    assert 0 < len(run["readings"]) < 10


def test_field_failure_9_an_rfc2217_port_is_negotiated_once(monkeypatch):
    negotiated = []
    negotiate = serial.rfc2217.Serial._reconfigure_port
    monkeypatch.setattr(
        serial.rfc2217.Serial, "_reconfigure_port", lambda port: negotiated.append(port) or negotiate(port)
    )
    with served_in_this_process("rfc2217"):
        ppgrig("run", steady(), "--firmware", dummy(), "--fixture", "served.toml")
    assert len(negotiated) == 1


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_field_failure_10_a_lock_shows_its_holder_and_dies_with_it(number):
    script = (
        "from ppgrig.bench.locks import lock_part\n"
        "with lock_part('the probe 0001', 0):\n print(flush=True)\n input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        assert select.select([holder.stdout], [], [], 120)[0]
        fixture = write_toml("bench", 'lock_wait_s = 0\n[probe]\nid = "0001"\ntarget = "nrf52840"')
        text = ppgrig("run", steady(), "--fixture", fixture, status=3).text
        assert f"Process {holder.pid} " in text
        assert " s now, holds the probe 0001" in text
        holder.send_signal(number)
        holder.wait(30)
    with lock_part("the probe 0001", 0):
        pass


@pytest.mark.parametrize("timeout_s", [0.03, 1.000001, 2.5])
def test_a_read_of_a_silent_virtual_board_ends_on_time(timeout_s):
    with open_bench(load_fixture("virtual")) as bench, bench.serial_port(115_200) as port:
        bench.probe().reset_and_halt()
        port.discard_input()
        started_s = bench.clock.monotonic()
        assert port.read(timeout_s) == b""
        assert timeout_s <= bench.clock.monotonic() - started_s < timeout_s + 0.1
