"""The real bleak API against Bumble peripherals on Bumble's local link."""

import asyncio
import itertools

import pytest

from ppgrig.bench.virtual.air import Air
from ppgrig.ble.monitor import HeartRateMonitor
from ppgrig.ble.radio import open_radio
from ppgrig.errors import BenchFault
from ppgrig.virtual.air.backend import BumbleClient


@pytest.fixture
def air():
    with open_radio() as radio:
        yield Air(radio)


def monitor(air, wanted="ppgrig watch", timeout_s=10):
    return HeartRateMonitor(air.radio, wanted, timeout_s, itertools.count().__next__)


def drop_link(air, for_good=False):
    async def drop():
        if for_good:
            air.watch.device.legacy_advertising_set.auto_restart = False
        for connection in list(air.watch.device.connections.values()):
            await connection.disconnect()
        await asyncio.sleep(0.01)
        if for_good:
            await air.watch.device.stop_advertising()

    air.radio.call(drop(), 10)


@pytest.mark.parametrize(("wanted", "location"), [("PPGRIG watch", "wrist"), ("f0:00:00:00:00:03", "chest")])
def test_finds_a_device_by_name_or_address_and_reads_its_location(air, wanted, location):
    with monitor(air, wanted) as listening:
        assert listening.body_location == location


def test_malformed_packets_are_counted_and_good_ones_kept(air):
    with monitor(air) as listening:
        for payload in ("0048", "01", "0000", "16495403"):
            air.send(air.watch, bytes.fromhex(payload))
        assert [reading.bpm for reading in listening.readings] == [72, None, 73]
        assert listening.malformed_packets == 1


def test_field_failure_17_a_reconnect_never_doubles_notifications(air):
    with monitor(air) as listening:
        for bpm in (60, 61, 62):
            air.send(air.watch, bytes([0, bpm]))
            drop_link(air)
            listening.require_link()
        air.send(air.watch, bytes([0, 63]))
        assert [reading.bpm for reading in listening.readings] == [60, 61, 62, 63]
        assert listening.outages == 3


def test_field_failure_18_a_hung_subscription_meets_its_deadline(air, monkeypatch):
    async def never(*_, **__):
        await asyncio.Event().wait()

    monkeypatch.setattr(BumbleClient, "start_notify", never)
    with pytest.raises(BenchFault, match="did not answer in time"), monitor(air, timeout_s=2):
        pass
    assert not air.watch.device.connections


def test_field_failure_18_teardown_is_safe_to_repeat_after_the_link_is_lost(air, caplog):
    with monitor(air, timeout_s=1) as listening:
        drop_link(air, for_good=True)
        with pytest.raises(BenchFault, match="Lost the BLE link"):
            listening.require_link()
    listening.close()
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


def test_an_absent_device_is_named_beside_those_present(air):
    with pytest.raises(BenchFault, match=r"No BLE device 'Polar'.*ppgrig strap"), monitor(air, "Polar", 1):
        pass


def test_no_adapter_is_a_bench_fault_that_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    with (
        open_radio() as radio,
        pytest.raises(BenchFault, match="No Bluetooth adapter"),
        HeartRateMonitor(radio, "watch", 1, lambda: 0),
    ):
        pass
