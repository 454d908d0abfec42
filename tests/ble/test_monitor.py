"""The real bleak API against Bumble peripherals on Bumble's local link, in a virtual board's time."""

import asyncio
from contextlib import ExitStack, contextmanager

import pytest
from bleak import BleakScanner
from bleak.exc import BleakError
from bumble import gatt

from ppgrig.bench.virtual.air import open_air
from ppgrig.bench.virtual_table import BleHabits
from ppgrig.ble.monitor import HeartRateMonitor
from ppgrig.ble.radio import open_radio
from ppgrig.errors import BenchFault
from ppgrig.virtual.air.backend import BumbleClient, BumbleScanner
from ppgrig.virtual.board import VirtualBoard

WATCH, NEIGHBOUR = "F0:00:00:00:00:02", "F0:00:00:00:00:09"


@pytest.fixture
def air():
    with open_air(VirtualBoard(), BleHabits()) as air:
        yield air


@contextmanager
def monitor(air, wanted="ppgrig watch", timeout_s=10):
    with HeartRateMonitor(air.radio, wanted, timeout_s) as listening:
        listening.require_sole_link()
        yield listening


def drop_link(air, *peripherals, for_good=False):
    async def drop(device):
        if for_good:
            device.legacy_advertising_set.auto_restart = False
        for connection in list(device.connections.values()):
            await connection.disconnect()
        if for_good:
            await asyncio.sleep(0.01)
            await device.stop_advertising()

    for peripheral in peripherals or [air.watch]:
        air.radio.call(drop(peripheral.device), 10)


def add_neighbour(air):
    return air.radio.call(air.add_device("ppgrig watch", NEIGHBOUR, 2), 1)


@pytest.mark.parametrize(("wanted", "location"), [("PPGRIG watch", "wrist"), ("f0:00:00:00:00:03", "chest")])
def test_finds_a_device_by_name_or_address_and_reads_its_location(air, wanted, location):
    with monitor(air, wanted) as listening:
        assert listening.body_location == location


def test_a_device_that_refuses_its_location_is_still_heard(air):
    def refuse(_):
        raise gatt.att.ATT_Error(gatt.att.ATT_INSUFFICIENT_AUTHENTICATION_ERROR)

    air.watch.location.value = gatt.CharacteristicValue(read=refuse)
    with monitor(air) as listening:
        air.send(air.watch, bytes([0, 70]))
        assert ([reading.bpm for reading in listening.readings], listening.body_location) == ([70], None)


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


def test_an_ambiguous_name_is_refused_with_both_addresses_and_an_address_is_not(air):
    add_neighbour(air)
    with pytest.raises(BenchFault, match=f"{WATCH} and {NEIGHBOUR}"), monitor(air):
        pass
    with monitor(air, WATCH) as listening:
        assert listening.address == WATCH


def test_a_reconnection_is_never_to_a_neighbour_of_the_same_name(air):
    with monitor(air, timeout_s=1) as listening:
        air.radio.clock.sleep(5)
        neighbour = add_neighbour(air)
        drop_link(air, for_good=True)
        with pytest.raises(BenchFault, match=f"Lost the BLE link.*{NEIGHBOUR}"):
            listening.require_link()
        assert not neighbour.device.connections


def test_the_virtual_adapter_refuses_a_second_scan_as_bluez_does(air):
    async def scan_twice():
        options = air.radio.client_options | {"backend": BumbleScanner, "centrals": [air.central]}
        async with BleakScanner(**options), BleakScanner(**options):
            pass

    with pytest.raises(BleakError, match="InProgress"):
        air.radio.call(scan_twice(), 1)


def test_two_devices_that_drop_out_together_both_come_back(air):
    air.adapter.find_s, air.adapter.connect_s = 3, 1
    with ExitStack() as stack:
        both = [stack.enter_context(monitor(air, name)) for name in ("ppgrig watch", "ppgrig strap")]
        drop_link(air, air.watch, air.strap)
        air.radio.clock.sleep(3)
        assert [each.is_subscribed for each in both] == [False, False]
        air.radio.clock.sleep(3)
        assert [(each.is_subscribed, each.outages) for each in both] == [(True, 1), (True, 1)]


def test_the_virtual_air_works_inside_a_running_event_loop():
    async def notebook_cell():
        with open_air(VirtualBoard(), BleHabits()) as air, monitor(air) as listening:
            return listening.address

    assert asyncio.run(notebook_cell()) == WATCH


def test_an_absent_device_is_named_beside_those_present(air):
    with pytest.raises(BenchFault, match=r"No BLE device 'Polar'.*ppgrig strap"), monitor(air, "Polar", 1):
        pass


def test_no_adapter_is_a_bench_fault_that_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    with (
        open_radio() as radio,
        pytest.raises(BenchFault, match="No Bluetooth adapter"),
        HeartRateMonitor(radio, "watch", 1) as listening,
    ):
        listening.require_link()
