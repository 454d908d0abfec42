"""Nordic's SoftDevices, read with bleak through our central."""

import pytest

from ppgrig.radio_faults import RadioFault
from ppgrig.virtual.air.packet import ADVERTISING_ADDRESS
from ppgrig.virtual.nrf52.tables import NRF52832, NRF52840
from tests.air import connectivity
from tests.air.stacks import APP_NAME, heart_rate_app, listening, on_the_air, record

pytestmark = pytest.mark.needs("arm-none-eabi-gcc")
each_softdevice = pytest.mark.parametrize(("softdevice", "chip"), [("s113", NRF52840), ("s132", NRF52832)])


def test_s132_under_the_connectivity_firmware_loses_no_notification():
    with on_the_air("connectivity") as (board, air):
        watch = connectivity.ConnectivityWatch(board, air)
        with listening(air, connectivity.NAME) as monitor:
            air.radio.clock.sleep(20.5)
            assert [reading.bpm for reading in monitor.readings] == watch.sent == list(range(40, 60))
        assert board.chip.gaps.found() == []


@each_softdevice
@pytest.mark.parametrize(
    "options",
    [
        {"NEEDS_PAIRING": 1, "WANTS_2M": 1, "ONLY_BONDED": 1},
        {"NEEDS_PAIRING": 2, "SECURE_CONNECTIONS": 1, "LATENCY": 2, "RC_CLOCK": 1},
    ],
)
def test_it_pairs_writes_flash_and_comes_back_with_its_bond(softdevice, chip, options):
    app = heart_rate_app(softdevice, **options)
    with on_the_air(app, chip) as (board, air):
        packets = record(air)
        with listening(air, APP_NAME) as monitor:
            air.radio.clock.sleep(10)
            (first,) = air.central.connections.values()
            assert (first.is_encrypted, first.sc) == (True, "SECURE_CONNECTIONS" in options)
            assert (first.parameters.connection_interval, first.att_mtu) == (650, 247)
            assert packets[-1].rate_mbps == 1 + ("WANTS_2M" in options)
            assert max(len(packet.pdu) for packet in packets) > 50
            assert board.chip.read(app.symbols["flash_operations"], 4) == 4

            air.medium.disturb([RadioFault(0, 8)])
            air.radio.clock.sleep(13)
            (second,) = air.central.connections.values()
            assert second is not first
            assert second.is_encrypted
            assert monitor.readings[-1].t_s > monitor.subscriptions[1].subscribed_s
    pairing_requests = [packet for packet in packets if packet.pdu[2:7] == bytes.fromhex("0700 0600 01")]
    assert len({packet.access_address for packet in pairing_requests}) == 1
    assert board.chip.gaps.found() == []


@each_softdevice
def test_the_chip_switches_off_when_advertising_times_out(softdevice, chip):
    with on_the_air(heart_rate_app(softdevice, ADVERTISES_S=2), chip) as (board, air):
        packets = record(air)
        air.radio.clock.sleep(4)
        assert board.chip.is_off
    assert {packet.access_address for packet in packets} == {ADVERTISING_ADDRESS}
    assert [packet.frequency_mhz for packet in packets[:3]] == [2402, 2426, 2480]
    assert 3 * 10 <= len(packets) <= 3 * 11  # every 187.5 ms, and up to 10 ms later
