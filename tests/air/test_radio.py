"""RADIO, CCM and AAR at their registers, against Nordic's times and the Core specification's samples."""

import pytest

from ppgrig.virtual.air.packet import Packet
from ppgrig.virtual.board import VirtualBoard
from ppgrig.virtual.nrf52.radio import Radio
from ppgrig.virtual.nrf52.tables import NRF52832, NRF52840

RADIO, TIMER0, CCM, PPI, RAM = 0x4000_1000, 0x4000_8000, 0x4000_F000, 0x4001_F000, 0x2000_0000
TXEN, RXEN, DISABLE, SHORTS, STATE = 0x000, 0x004, 0x010, 0x200, 0x550
EVENTS = {"ready": 0x100, "address": 0x104, "payload": 0x108, "end": 0x10C, "disabled": 0x110}
EVENTS |= {"devmatch": 0x114, "devmiss": 0x118, "bcmatch": 0x128, "crcok": 0x130, "crcerror": 0x134}
READY_START, END_DISABLE, DISABLED_TXEN, ADDRESS_RSSI, ADDRESS_COUNT = 1, 2, 4, 16, 64
MODE, PCNF0, PCNF1, TIFS, BCC, MODECNF0 = 0x510, 0x514, 0x518, 0x544, 0x560, 0x650
ON_CHANNEL_37 = {0x504: RAM, 0x508: 2, MODE: 3, PCNF0: 0x108, PCNF1: 0x0203_00FF, 0x554: 37, MODECNF0: 1}
ON_CHANNEL_37 |= {0x51C: 0x89BE_D600, 0x524: 0x8E, 0x530: 1, 0x534: 0x103, 0x538: 0x65B, 0x53C: 0x55_5555}
PDU = bytes.fromhex("40 08 010203040506 aabb")
US = 64


class Chip:
    """The core is asleep, and the test sets the registers."""

    def __init__(self, table):
        self.board = VirtualBoard(table)
        self.board.chip.memory.flash[:12] = bytes.fromhex("00100020 09000000 30bf fde7")
        self.board.power_cycle()
        self.board.run(0.001)
        chip = self.board.chip
        self.ram, self.timeline, self.radio = chip.memory.ram, chip.timeline, chip.wiring.first(Radio)
        self.zero, self.sent, self.events_us = chip.timeline.now(), [], {}
        self.radio.air.central = self.sent.append
        for name, event in EVENTS.items():
            chip.wiring.ppi_routes[RADIO + event] = [lambda name=name: self._stamp(name)]
        self.set(ON_CHANNEL_37)

    def _stamp(self, name):
        self.events_us.setdefault(name, (self.timeline.now() - self.zero) / US)

    def set(self, values, base=RADIO):
        for offset, value in values.items():
            self.board.chip.write(base + offset, 4, value)

    def get(self, offset, base=RADIO):
        return self.board.chip.read(base + offset, 4)

    def wait_us(self, us):
        self.board.run(us / 1e6)

    def receive(self, settings=None, at_us=100, **changes):
        self.set({SHORTS: READY_START} | (settings or {}) | {RXEN: 1})
        usual = {"frequency_mhz": 2402, "rate_mbps": 1, "access_address": 0x8E89_BED6, "pdu": PDU}
        usual |= {"crc_init": 0x55_5555, "whitening": 37, "from_central": True}
        packet = Packet(self.zero + at_us * US, **usual | changes)
        self.timeline.set_alarm(lambda: self.radio.air.send(packet), packet.address_end)
        self.wait_us(1000)
        return packet


@pytest.fixture(params=[NRF52840, NRF52832], ids=lambda table: table.name)
def chip(request):
    return Chip(request.param)


@pytest.mark.parametrize(
    ("settings", "ready_us", "address_us", "byte_us", "ramp_down_us"),
    [({}, 40, 40, 8, 6), ({MODECNF0: 0}, 130, 40, 8, 6), ({MODE: 4, PCNF0: 0x100_0108}, 40, 24, 4, 4)],
)
def test_a_packet_goes_out_on_time(chip, settings, ready_us, address_us, byte_us, ramp_down_us):
    chip.ram[: len(PDU)] = PDU
    chip.set(settings | {SHORTS: READY_START | END_DISABLE, TXEN: 1})
    states = [chip.get(STATE)]
    for _ in range(400):
        chip.wait_us(1)
        states.append(chip.get(STATE))
    (packet,) = chip.sent
    assert (packet.pdu, packet.access_address, packet.frequency_mhz) == (PDU, 0x8E89_BED6, 2402)
    assert list(dict.fromkeys(states)) == [9, 11, 12, 0]
    address = ready_us + address_us
    end = address + 13 * byte_us
    expected = {"ready": ready_us, "address": address, "payload": address + 10 * byte_us, "end": end}
    assert chip.events_us == pytest.approx(expected | {"disabled": end + ramp_down_us}, abs=1.2)
    assert chip.radio.on_ticks() == (0, chip.events_us["disabled"] * US)


def test_a_packet_comes_in_with_its_crc_status_and_strength(chip):
    chip.receive({SHORTS: READY_START | ADDRESS_RSSI}, power_dbm=4)
    assert chip.ram[: len(PDU)] == PDU
    assert (chip.get(0x400), chip.get(0x548)) == (1, 46)
    assert (chip.events_us["address"], chip.events_us["crcok"]) == pytest.approx((149.4, 253.4), abs=0.1)


@pytest.mark.parametrize("change", [{"damaged": True}, {"crc_init": 1}, {"whitening": 38}])
def test_a_damaged_or_foreign_packet_has_a_bad_crc(chip, change):
    chip.receive(**change)
    assert chip.get(0x400) == 0
    assert {"crcok", "crcerror"} & chip.events_us.keys() == {"crcerror"}


@pytest.mark.parametrize(
    "change",
    [{"access_address": 1}, {"frequency_mhz": 2426}, {"rate_mbps": 2}, {"lost": True}, {"at_us": 30}],
)
def test_a_packet_that_it_is_not_listening_for_is_not_heard(chip, change):
    chip.receive(**change)
    assert list(chip.events_us) == ["ready"]


def test_any_enabled_logical_address_matches(chip):
    chip.receive({0x520: 0x3456_7800, 0x528: 0x1200, 0x530: 0x21}, access_address=0x1234_5678)
    assert (chip.get(0x408), chip.get(0x400)) == (5, 1)


@pytest.mark.parametrize(("is_random", "event"), [(1, "devmatch"), (0, "devmiss")])
def test_a_device_address_matches_only_with_its_type(chip, is_random, event):
    chip.receive({0x608: 0x0403_0201, 0x628: 0x0605, 0x640: 4 | is_random << 10})
    assert {"devmatch", "devmiss"} & chip.events_us.keys() == {event}
    assert chip.get(0x410) == 2 * is_random


@pytest.mark.parametrize(
    ("pcnf0", "in_ram"), [(0x10_0108, "40 08 00 010203040506 aabb"), (0x2_0106, "40 08 00 010203040506 aabb")]
)
def test_s1_has_a_byte_of_its_own_in_ram(chip, pcnf0, in_ram):
    chip.receive({PCNF0: pcnf0})
    assert chip.ram[:11] == bytes.fromhex(in_ram)


def test_a_packet_longer_than_maxlen_is_cut_and_fails_its_crc(chip):
    chip.ram[:10] = bytes(10)
    chip.receive({PCNF1: 0x0203_0004})
    assert (bytes(chip.ram[:10]), chip.get(0x400)) == (PDU[:6] + bytes(4), 0)


def test_the_bit_counter_counts_from_the_address(chip):
    chip.receive({SHORTS: READY_START | ADDRESS_COUNT, BCC: 64})
    assert chip.events_us["bcmatch"] - chip.events_us["address"] == 64


@pytest.mark.parametrize("space_us", [150, 200])
def test_an_answer_keeps_the_inter_frame_space(chip, space_us):
    shorts = READY_START | END_DISABLE | DISABLED_TXEN
    heard = chip.receive({SHORTS: shorts, TIFS: space_us, MODECNF0: 0}, at_us=200)
    assert chip.sent[0].start - heard.end == space_us * US


def test_the_fixed_ppi_channels_start_the_radio_and_stamp_its_packet(chip):
    chip.ram[: len(PDU)] = PDU
    chip.set({SHORTS: READY_START})
    chip.set({0x504: 1 << 20 | 1 << 26 | 1 << 27}, PPI)
    chip.set({0x540: 500, 0x000: 1}, TIMER0)
    chip.wait_us(1000)
    assert (chip.get(0x544, TIMER0), chip.get(0x548, TIMER0)) == (500 + 40 + 40, 500 + 40 + 40 + 104)


def test_a_packet_that_is_broken_off_arrives_damaged(chip):
    chip.ram[: len(PDU)] = PDU
    chip.set({SHORTS: READY_START, TXEN: 1})
    chip.wait_us(100)
    chip.set({DISABLE: 1})
    chip.wait_us(200)
    assert chip.sent[0].damaged
    assert "end" not in chip.events_us


@pytest.mark.parametrize(
    ("settings", "gap"),
    [({MODE: 5}, "the coded PHY"), ({MODE: 1}, "a proprietary mode"), ({PCNF0: 6}, "other than BLE's")],
)
def test_what_is_not_ble_is_noted_as_a_gap_and_never_sent(chip, settings, gap):
    chip.set(settings | {SHORTS: READY_START, TXEN: 1})
    chip.wait_us(1000)
    (found,) = chip.board.chip.gaps.found()
    assert gap in found.what
    assert not chip.sent


def crypt(chip, packet, decrypts, from_central):
    key, iv = "99ad1b5226a37e3e058e3b8e27c2c666", "24abdcbabebaafde"
    chip.ram[:33] = bytes.fromhex(key) + bytes(8) + bytes([from_central]) + bytes.fromhex(iv)
    chip.ram[64 : 64 + len(packet)] = packet
    chip.set({0x500: 2, 0x504: decrypts, 0x508: RAM, 0x50C: RAM + 64, 0x510: RAM + 128, SHORTS: 1, 0: 1}, CCM)
    chip.wait_us(100)
    assert chip.get(0x104, CCM)
    return bytes(chip.ram[128:][: 3 + chip.ram[129]])


def test_ccm_gives_the_specifications_sample_packets(chip):
    assert crypt(chip, bytes.fromhex("0f0100 06"), 0, 1) == bytes.fromhex("0f0500 9fcda7f448")
    assert crypt(chip, bytes.fromhex("070500 a34c13a415"), 1, 0) == bytes.fromhex("070100 06")
    assert chip.get(0x400, CCM) == 1
    crypt(chip, bytes.fromhex("070500 a34c13a414"), 1, 0)
    assert chip.get(0x400, CCM) == 0


@pytest.mark.parametrize(("address", "event"), [("7081940dfbaa", 0x104), ("7081940dfbab", 0x108)])
def test_aar_resolves_the_specifications_sample_address(chip, address, event):
    chip.ram[:32] = bytes(16) + bytes.fromhex("ec0234a357c8ad05341010a60a397d9b")
    chip.ram[67:73] = bytes.fromhex(address)[::-1]
    chip.set({0x500: 3, 0x504: 2, 0x508: RAM, 0x510: RAM + 64, 0: 1}, CCM)
    chip.wait_us(50)
    assert [each for each in (0x100, 0x104, 0x108) if chip.get(each, CCM)] == [0x100, event]
    assert chip.get(0x400, CCM) == (event == 0x104)
