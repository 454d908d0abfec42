"""ppgrig run on a hex file that holds a SoftDevice and prints nothing."""

import re
from pathlib import Path

import pytest

from ppgrig.files.shipped import shipped_folder
from tests.air.stacks import APP_NAME, heart_rate_app
from tests.command import OUT, comparable, ppgrig, write_toml

pytestmark = [pytest.mark.needs("arm-none-eabi-gcc"), pytest.mark.usefixtures("workspace")]


def run(*more, status=0, seconds=20, scenario="", fixture="virtual", device=APP_NAME, **app):
    text = (shipped_folder("fixtures") / f"{fixture}.toml").read_text()
    Path("bench.toml").write_text(text.replace("ppgrig watch", device))
    steady = write_toml("steady", f"{scenario}\n[[segments]]\nduration_s = {seconds}\nbpm = 150")
    image = heart_rate_app(**app).write()
    over_ble = ("--fixture", "bench.toml", "--readback", "ble", "--feed", "sensors")
    return ppgrig("run", steady, "--firmware", image, *over_ble, *more, status=status)


@pytest.mark.parametrize(("fixture", "softdevice"), [("virtual", "s113"), ("virtual-nrf52832", "s132")])
def test_every_notification_is_read_through_a_change_of_parameters(fixture, softdevice):
    result = run(seconds=34, fixture=fixture, softdevice=softdevice).run
    # The application starts at 0.25 s and is subscribed to before its second second.
    rates = [140 + 10 * min(second % 32, 32 - second % 32) for second in range(2, 34)]
    with_contact = [bpm if second // 5 % 2 == 0 else None for second, bpm in enumerate(rates, 2)]
    assert [reading["bpm"] for reading in result["readings"]] == with_contact
    assert result["link"] == {"malformed_packets": 0, "outages": 0}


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
