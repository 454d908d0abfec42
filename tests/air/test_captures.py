"""--pcap, as Wireshark's tshark reads it."""

import subprocess

import pytest

from ppgrig import Dut
from tests.air.runs import losing, needs_a_workspace, run
from tests.air.stacks import APP_NAME
from tests.command import OUT, ppgrig
from tests.dummy import dummy, steady

pytestmark = [*needs_a_workspace, pytest.mark.needs("tshark")]

RATE = "btatt.heart_rate_measurement.value.8"


def fields(path, *names):
    """For each name, its value in every packet."""
    command = ["tshark", "-n", "-r", path, "-T", "fields", *(f"-e{name}" for name in names)]
    text = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    return list(zip(*(line.split("\t") for line in text.splitlines()), strict=True))


def test_an_encrypted_link_decodes_to_the_readings_at_their_times():
    done = run("--pcap", seconds=9, STEADY_BPM=150, NEEDS_PAIRING=1, WANTS_2M=1)
    (path,) = OUT.glob("*.pcap")
    assert path.name in done.text
    names = ("btcommon.eir_ad.entry.device_name", "btle_rf.phy", "_ws.malformed", "btle.crc.incorrect")
    times, rates, devices, phys, malformed, bad = fields(path, "frame.time_epoch", RATE, *names)
    heard = [(round(float(t_s), 2), int(bpm)) for t_s, bpm in zip(times, rates, strict=True) if bpm]
    read = [(pytest.approx(reading["t_s"], abs=0.01), reading["bpm"]) for reading in done.run["readings"]]
    assert heard[: len(read)] == read != []
    assert (devices[0], set(phys)) == (APP_NAME, {"0", "1"})
    assert set(malformed + bad) == {""}


def test_lost_packets_have_a_bad_crc():
    run("--pcap", seconds=10, scenario=losing(20))
    (bad,) = fields(*OUT.glob("*.pcap"), "btle.crc.incorrect")
    assert sum(map(bool, bad)) / len(bad) == pytest.approx(0.2, abs=0.07)


def test_a_failed_run_keeps_its_capture_and_the_next_night_removes_it():
    run("--pcap", device="Another", status=3)
    assert APP_NAME in fields(*OUT.glob("*.pcap"), "btcommon.eir_ad.entry.device_name")[0]
    assert "Add --readback ble" in ppgrig("run", "--pcap", status=2).text
    assert not list(OUT.glob("*.pcap"))


def test_an_image_with_no_stack_has_its_hci_packets_captured():
    result = Dut(dummy(), readback="ble").run(steady(), pcap="hci.pcap")
    (rates,) = fields("hci.pcap", RATE)
    assert [int(bpm) for bpm in rates if bpm] == [reading.bpm or 0 for reading in result.readings] != []
    assert result.radio.first_advertisement_s is None
