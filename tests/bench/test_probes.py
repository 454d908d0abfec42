"""Debug probes, through pyOCD."""

import socket
import sys
from pathlib import Path

import pytest
from pyocd.core.exceptions import ProbeError

from ppgrig.bench.fixture import load_fixture
from ppgrig.bench.opener import open_bench
from ppgrig.errors import BenchFault
from ppgrig.images.elf import Segment, read_elf
from ppgrig.virtual import boards
from tests.bench.usb import UsbProbe, plug_in
from tests.command import ppgrig, write_toml
from tests.dummy import dummy, steady

APPROTECT = 0x10001208
SETTINGS = Segment(0xFF000, b"calibration data")


def probe_fixture(probe_id, name="bench", more="", top=""):
    return write_toml(name, f'{top}\n[probe]\nid = "{probe_id}"\ntarget = "nrf52840"\n{more}')


def virtual_bench():
    return open_bench(load_fixture("virtual"))


def test_flashing_keeps_other_sectors_and_skips_an_identical_image():
    segments = read_elf(dummy()).segments
    with virtual_bench() as bench:
        assert [bench.probe().flash(each) for each in ([SETTINGS], segments, segments)] == [True, True, False]
        assert bench.probe().read(SETTINGS.address, 16) == SETTINGS.data


def test_flash_that_does_not_take_is_a_bench_fault(monkeypatch):
    with virtual_bench() as bench:
        memory = bench.probe().target.selected_core.ap._accelerated_memory_interface
        write = memory.write_memory_block8

        def flip_a_bit(address, data, **_):
            write(address, bytes(data).replace(b"calibration", b"balibration"))

        monkeypatch.setattr(memory, "write_memory_block8", flip_a_bit)
        with pytest.raises(BenchFault, match="does not hold the image"):
            bench.probe().flash([SETTINGS])


def test_field_failure_1_a_counter_that_a_debugger_left_off_is_turned_on():
    before = ppgrig("run", steady(), "--firmware", dummy()).run["resources"]
    with virtual_bench() as bench:
        bench.probe().write_word(0xE0001000, 0)
        bench.detach_probe()
    assert ppgrig("run", steady(), "--firmware", dummy()).run["resources"] == before


def test_field_failure_2_a_locked_chip_is_erased_only_on_request():
    with virtual_bench() as bench:
        bench.probe().flash([SETTINGS, Segment(APPROTECT, bytes(4))])
    done = ppgrig("run", steady(), "--firmware", dummy(), status=3)
    assert "locked" in done.text
    assert "locked" in ppgrig("run", steady(), "--firmware", dummy(), status=3).text
    ppgrig(
        "run",
        steady(),
        "--firmware",
        dummy(),
        "--fixture",
        probe_fixture("ppgrig:virtual", more="unlock = true"),
    )
    with virtual_bench() as bench:
        assert bench.probe().read(SETTINGS.address, 16) == b"\xff" * 16


class BusyUntilReplugged(UsbProbe):
    def open(self):
        if not Path("replugged; $(twice)").exists():
            raise ProbeError("Resource busy")
        super().open()


def test_field_failure_3_a_busy_probe_is_power_cycled_retried_and_closed(monkeypatch):
    probe = BusyUntilReplugged("0001")
    plug_in(monkeypatch, [probe])
    boards.board().clock.monotonic()
    run = ppgrig("run", steady(), "--fixture", probe_fixture("0001", top="retries = 2"), status=3).run
    assert (run["outcome"], len(run["retries"])) == ("error", 2)
    touch = f"['{sys.executable}', '-c', 'import sys; open(sys.argv[1], \"w\")', 'replugged; $(twice)']"
    switch = f"[power_cycle]\noff = ['true']\non = {touch}\noff_s = 0\nboot_s = 0"
    done = ppgrig("run", steady(), "--firmware", dummy(), "--fixture", probe_fixture("0001", more=switch))
    assert "Resource busy" in done.run["retries"][0]
    assert "Retried after" in done.text
    assert not probe.is_open


def test_field_failure_4_two_fixtures_cannot_share_a_probe():
    fixtures = ("--fixture", probe_fixture("0001ab", "left"), "--fixture", probe_fixture("0001AB", "right"))
    assert "both have the probe 0001ab" in ppgrig("run", *fixtures, status=2).text


@pytest.mark.parametrize("wanted", ["6835", "999"])
def test_field_failure_5_nothing_is_waited_for_and_only_a_whole_id_matches(monkeypatch, wanted):
    plug_in(monkeypatch, [UsbProbe("683512345")])
    done = ppgrig("run", "--fixture", probe_fixture(wanted), status=3)
    assert f"probe {wanted} is not connected. Probes present: 683512345" in done.text
    assert [run["outcome"] for run in done.runs] == ["error"] * 3


@pytest.mark.parametrize(("present", "cause"), [("", "No debug probe"), ("12", "which of 2")])
def test_a_fixture_with_no_id_never_guesses(monkeypatch, present, cause):
    plug_in(monkeypatch, [UsbProbe(digit) for digit in present])
    assert cause in ppgrig("run", steady(), "--fixture", "nrf52840-dk", status=3).text


@pytest.mark.parametrize("listens", [False, True])
def test_a_probe_server_that_is_absent_or_mute_is_a_bench_fault(listens, monkeypatch):
    monkeypatch.setattr("ppgrig.bench.remote_probe.CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
        probe_id = f"remote:127.0.0.1:{server.getsockname()[1]}"
        assert probe_id in ppgrig("run", steady(), "--fixture", probe_fixture(probe_id), status=3).text


def test_a_watchdog_that_earlier_firmware_started_is_not_blamed_on_the_next(monkeypatch):
    with virtual_bench() as bench:
        bench.probe().reset_and_halt()
        bench.probe().write_word(0x4001_0504, 65_535)  # 2 s
        bench.probe().write_word(0x4001_0000, 1)
    monkeypatch.setattr(boards.board(), "power_cycle", lambda *_: None)  # a real board stays on between runs
    ppgrig("run", steady(), "--firmware", "tdhr", "--feed", "sensors")
