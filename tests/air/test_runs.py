"""Whole runs of a hex file with a BLE stack of its own and no side file."""

import re

import pytest

from ppgrig.device.unmodified import UnmodifiedDevice
from tests.air.runs import needs_a_workspace, run
from tests.air.stacks import APP_NAME
from tests.command import OUT, comparable, everywhere

pytestmark = needs_a_workspace


@pytest.mark.parametrize(("fixture", "softdevice"), [("virtual", "s113"), ("virtual-nrf52832", "s132")])
def test_every_notification_is_read_through_a_change_of_parameters(fixture, softdevice):
    result = run(seconds=34, fixture=fixture, softdevice=softdevice).run
    # The application starts at 0.25 s and is subscribed to before its second second.
    rates = [140 + 10 * min(second % 32, 32 - second % 32) for second in range(2, 34)]
    with_contact = [bpm if second // 5 % 2 == 0 else None for second, bpm in enumerate(rates, 2)]
    assert [reading["bpm"] for reading in result["readings"]] == with_contact
    assert result["link"] == {"malformed_packets": 0, "outages": 0}


def test_an_application_with_the_sdks_habits_is_heard_from_its_second_start_and_sleeps():
    result = run("--pcap", seconds=12, STEADY_BPM=150, ON_A_KIT=1, THREADS=1, LOGS=1).run
    assert "the run began again" in result["notes"][0]
    assert [reading["bpm"] for reading in result["readings"]] == [150] * 10
    assert 0.25 < result["radio"]["first_advertisement_s"] < 0.27
    assert result["log"][-1] == "<info> app: 99 bpm"
    assert result["resources"]["awake_cycles_per_s"] < 0.02 * 64e6
    (capture,) = OUT.glob("*.pcap")
    assert capture.read_bytes().count(bytes.fromhex("4d3cb2a1")) == 1  # the file's header


def test_keys_made_on_the_cryptocell_are_the_boards_gap():
    assert "the CryptoCell" in run(ON_A_KIT=1, CRYPTOCELL=1, status=3).run["problem"]["message"]


@pytest.mark.parametrize(("fixture", "softdevice"), [("virtual", "s113"), ("virtual-nrf52832", "s132")])
def test_a_softdevices_own_check_may_have_failed_on_the_model(fixture, softdevice):
    done = run(fixture=fixture, softdevice=softdevice, STARVES_STACK_S=1, status=3)
    assert "The SoftDevice failed a check of its own" in done.text


def test_a_link_that_the_bench_drops_is_not_the_firmwares_hang_up():
    result = run(seconds=40, fixture="virtual-harsh", STEADY_BPM=150).run
    assert result["link"] == {"malformed_packets": 0, "outages": 1}
    assert not any("virtual BLE host" in note for note in result["notes"])


def test_an_error_of_the_hosts_own_is_not_blamed_on_the_firmware(monkeypatch):
    monkeypatch.setattr("bumble.device.Device.on_l2cap_pdu", lambda *_: 1 / 0)
    done = run(seconds=8, STAYS_AWAY=1, status=3)
    assert "The virtual BLE host failed with ZeroDivisionError" in done.run["problem"]["message"]


def test_a_link_that_breaks_while_the_probe_measures_is_no_fault(monkeypatch):
    def slowly(device, signal_s):
        device._bench.probe().halt()
        device._bench.clock.sleep(20)
        return measure(device, signal_s)

    measure = UnmodifiedDevice.measure
    monkeypatch.setattr(UnmodifiedDevice, "measure", slowly)
    assert run(seconds=8).run["link"] == {"malformed_packets": 0, "outages": 0}


def test_a_rate_of_300_is_read():
    assert {reading["bpm"] for reading in run(seconds=8, STEADY_BPM=300).run["readings"]} == {300}


def test_the_readings_are_judged():
    run("--limit", "mae_bpm=3", "--limit", "coverage=1", STEADY_BPM=150)
    assert "mae_bpm is" in run("--limit", "mae_bpm=3", STEADY_BPM=160, status=1).text


def test_a_run_repeats_to_the_last_packet_whatever_ran_before():
    def with_capture(**app):
        done = run("--pcap", seconds=10, NEEDS_PAIRING=2, SECURE_CONNECTIONS=1, **app)
        (capture,) = OUT.glob("*.pcap")
        return comparable(done.runs), capture.read_bytes()

    first, other, again = with_capture(), with_capture(STEADY_BPM=300), with_capture()
    assert first == again
    assert first[1] != other[1]


def test_the_benchs_own_watch_never_stands_in_for_such_firmware():
    done = run(device="ppgrig watch", status=3)
    assert f"The firmware advertises as '{APP_NAME}'" in done.text
    assert not done.run["readings"]


def test_firmware_that_never_advertises_fails():
    assert "sent no advertisement" in run(SILENT=1, status=1).run["problem"]["message"]


def test_firmware_that_hangs_up_for_good_fails():
    done = run(HANGS_UP_S=8, STAYS_AWAY=1, status=1)
    assert "did not come back on the air" in done.run["problem"]["message"]


def test_time_without_a_link_counts_against_firmware_that_hangs_up():
    done = run("--hold", "1", "--limit", "coverage=1", STEADY_BPM=150, HANGS_UP_S=3, status=1)
    assert re.search(r"broke at 5\.\d s because the firmware ended it with reason 0x13", done.text)
    assert done.run["link"]["hang_ups"] == done.run["link"]["outages"] > 1


def test_the_radio_has_figures_that_limits_hold():
    done = run("--limit", "first_notification_s=2", "--limit", "connection_s=1", seconds=60, status=1)
    figures = done.run["radio"]
    # The crystal takes 0.25 s. The first advertisement is heard, and the second, 187.5-197.5 ms on, answered.
    assert 0.25 < figures["first_advertisement_s"] < 0.27
    assert 0.187 < figures["connection_s"] - figures["first_advertisement_s"] < 0.2
    assert figures["first_notification_s"] == done.run["readings"][0]["t_s"]
    assert figures["notification_interval_s"] == pytest.approx(1, abs=0.01)
    assert figures["notification_gap_s"] == pytest.approx(2 * 0.65, abs=0.002)
    everywhere(done, f"first_notification_s is {figures['first_notification_s']:.2f} (modelled)")


def test_time_on_air_is_charged_and_a_baseline_holds_it():
    slow = run(STEADY_BPM=150).run
    (OUT / "results.json").rename("before.json")
    done = run("--baseline", "before.json", STEADY_BPM=150, STAYS_FAST=1, status=1)
    assert "Regression: on_air_percent" in done.text
    # 20 events a second, each with two ramps and two empty packets, and a notification now and then.
    assert 0.6 < done.run["radio"]["on_air_percent"] < 1.2
    more_ma = done.run["power"]["mean_current_ma"] - slow["power"]["mean_current_ma"]
    more_on_air = (done.run["radio"]["on_air_percent"] - slow["radio"]["on_air_percent"]) / 100
    assert 4.6 * more_on_air < more_ma < (4.8 + 3.3) * more_on_air
