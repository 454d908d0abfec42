"""Zephyr's link layer on both virtual chips, read with bleak through our central."""

from itertools import pairwise

import pytest
from bumble import gatt, hci

from ppgrig.radio_faults import RadioFault
from ppgrig.virtual.air.packet import ADVERTISING_ADDRESS
from ppgrig.virtual.nrf52.tables import NRF52832
from tests.air.stacks import Wire, listening, on_the_air, record
from tests.air.usb import NRF52840_WITH_USB, UsbWire
from tests.air.zephyr import NAME, ZephyrWatch

US = 64
PHY_1M, PHY_2M = [hci.Phy.LE_1M], [hci.Phy.LE_2M]


class Link:
    def __init__(self, watch, air, monitor, packets):
        self.watch, self.air, self.monitor, self.packets = watch, air, monitor, packets

    @property
    def central(self):
        (only,) = self.air.central.connections.values()
        return only

    def call(self, work):
        return self.air.radio.call(work, 10)

    def holds_for(self, seconds):
        """Whether every notification so far has arrived, once and in order, on the first connection."""
        self.air.radio.clock.sleep(seconds)
        sent = list(self.watch.sent)
        self.monitor.wait_for(len(sent), 2)
        heard = [reading.bpm for reading in self.monitor.readings]
        return len(sent) >= seconds - 1 and heard[: len(sent)] == sent and not self.monitor.outages

    def last(self, from_central):
        return next(packet for packet in reversed(self.packets) if packet.from_central == from_central)


@pytest.fixture(
    params=[("zephyr-hci-uart", NRF52832, Wire), ("zephyr-hci-usb", NRF52840_WITH_USB, UsbWire)],
    ids=["nRF52832", "nRF52840"],
)
def link(request):
    image, chip, wire = request.param
    with on_the_air(image, chip) as (board, air):
        watch, packets = ZephyrWatch(board, air, wire=wire), record(air)
        with listening(air, NAME) as monitor:
            yield Link(watch, air, monitor, packets)


def test_a_connection_loses_no_notification_and_keeps_its_timing(link):
    assert link.holds_for(60)
    assert link.monitor.body_location == "wrist"
    data = [packet for packet in link.packets if packet.access_address != ADVERTISING_ADDRESS]
    spaces_us = [
        (answer.start - asked.end) / US for asked, answer in pairwise(data) if not answer.from_central
    ]
    assert len(spaces_us) == pytest.approx(len(data) / 2, abs=1)
    assert 148 <= min(spaces_us) <= max(spaces_us) <= 152
    assert len({packet.frequency_mhz for packet in data}) == 37


def test_it_does_what_zephyrs_heart_rate_sample_asks_for(link):
    """Zephyr's host reads features and version, asks for 2 Mbit/s, and later for 30-50 ms."""
    peripheral, host = link.watch.connection, link.watch.device.host
    link.call(peripheral.get_remote_le_features())
    link.call(host.send_command(hci.HCI_Read_Remote_Version_Information_Command(peripheral.handle)))
    link.call(peripheral.set_phy(PHY_2M, PHY_2M))
    link.air.radio.clock.sleep(2)
    link.call(peripheral.update_parameters(30, 40, 0, 420))
    assert link.holds_for(5)
    parameters = link.central.parameters
    assert (parameters.connection_interval, parameters.supervision_timeout) == (40, 420)
    assert link.last(True).rate_mbps == link.last(False).rate_mbps == 2


def test_the_central_changes_parameters_and_each_direction_of_the_phy(link):
    link.call(link.central.update_parameters(7.5, 7.5, 4, 1000))
    link.call(link.central.set_phy(PHY_2M, PHY_1M))
    assert link.holds_for(2)
    assert link.watch.connection.parameters.connection_interval == 7.5
    assert (link.last(True).rate_mbps, link.last(False).rate_mbps) == (2, 1)


@pytest.mark.parametrize("phy", [PHY_1M, PHY_2M])
def test_pairing_encrypts_and_a_new_key_can_follow(link, phy):
    link.call(link.central.set_phy(phy, phy))
    link.call(link.air.central.secure(link.central))
    assert link.watch.connection.is_encrypted
    link.call(link.air.central.host.send_command(key_refresh(link)))
    assert link.holds_for(3)
    notification = next(packet for packet in reversed(link.packets) if packet.pdu[1])
    assert notification.decrypted[-2:] == bytes([0, int(link.monitor.readings[-1].bpm)])
    assert notification.pdu[2:-4] != notification.decrypted[2:]


def key_refresh(link):
    ((_, keys),) = link.call(link.air.central.keystore.get_all())
    return hci.HCI_LE_Enable_Encryption_Command(link.central.handle, bytes(8), 0, keys.ltk.value)


def test_a_third_of_all_packets_can_be_lost_without_losing_a_notification(link):
    link.call(link.air.central.secure(link.central))
    link.air.medium.disturb([RadioFault(0, 20, 1 / 3)])
    before = len(link.packets)
    assert link.holds_for(20)
    damaged = [packet.damaged for packet in link.packets[before:]]
    assert sum(damaged) / len(damaged) == pytest.approx(1 / 3, abs=0.06)


def test_both_sides_time_out_when_out_of_range_and_then_meet_again(link):
    clock, reasons = link.air.radio.clock, []
    link.watch.connection.on("disconnection", reasons.append)
    left_s = clock.monotonic()
    link.air.medium.disturb([RadioFault(0, 6)])
    clock.sleep(10)
    first, second = link.monitor.subscriptions
    assert first.lost_s - left_s == pytest.approx(4, abs=0.1)
    assert reasons == [hci.HCI_CONNECTION_TIMEOUT_ERROR]
    assert 6 < second.subscribed_s - left_s < link.monitor.readings[-1].t_s - left_s


def test_the_host_pairs_when_a_read_needs_encryption():
    with on_the_air("zephyr-hci-uart") as (board, air):
        watch = ZephyrWatch(board, air, gatt.Characteristic.READ_REQUIRES_ENCRYPTION)
        with listening(air, NAME) as monitor:
            air.radio.clock.sleep(3)
            assert (monitor.body_location, watch.connection.is_encrypted) == ("wrist", True)
