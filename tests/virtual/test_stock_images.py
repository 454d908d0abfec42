"""Other people's prebuilt firmware, unmodified, programmed through stock pyOCD and heard through pyserial."""

import binascii
import struct
from contextlib import contextmanager

import serial
from pyocd.flash.file_programmer import FileProgrammer

from ppgrig.virtual import boards
from ppgrig.virtual.gap import Reliance
from tests.stock import stock_image
from tests.virtual.bench import CFSR, HFSR, Bench, open_session

PSELRESET = 0x1000_1200


@contextmanager
def booted(image, target, seconds=1.0, baud=1_000_000, high_pins=(), start_up_resets=1):
    """On leaving, checks that it has not crashed, reset again, or used anything that is not modelled."""
    name = f"stock-{image}"
    board = boards.board(name, target)
    board.clock.sleep(0)
    for pin in high_pins:
        board.chip.pins.drive(pin, True)
    try:
        with open_session(name, target) as session:
            bench, resets = Bench(name, session), []
            FileProgrammer(session).program(str(stock_image(image)))
            with serial.serial_for_url(bench.url, baudrate=baud, timeout=1) as port:
                bench.target.reset_and_halt()
                board.chip.after_reset.append(lambda: resets.append(board.clock.monotonic()))
                bench.target.resume()
                bench.clock.sleep(seconds)
                yield bench, port
            assert bench.target.is_running() or bench.target.get_state().name == "SLEEPING"
            assert (bench.target.read32(CFSR), bench.target.read32(HFSR)) == (0, 0)
            assert len(resets) == start_up_resets  # Nordic's start-up programs UICR, and then resets
            assert bench.target.read32(PSELRESET) != 0xFFFF_FFFF
            assert [gap for gap in board.chip.gaps.found() if gap.reliance >= Reliance.USED] == []
    finally:
        boards.discard(name)


def ask(port, question, ending):
    """All that comes up to `ending`. pyserial's read_until would time out by the wall clock."""
    port.write(question)
    heard = b""
    while not heard.endswith(ending):
        byte = port.read(1)
        assert byte, heard
        assert len(heard) < 300, heard
        heard += byte
    return heard


def hci(port, opcode, parameters=b""):
    """What follows the status in the Command Complete event."""
    port.write(struct.pack("<BHB", 1, opcode, len(parameters)) + parameters)
    kind, event, length = port.read(3)
    answer = port.read(length)
    assert (kind, event, answer[1:4]) == (4, 0x0E, struct.pack("<HB", opcode, 0))
    return answer[4:]


def test_zephyrs_controller_answers_hci_over_its_uart():
    with booted("zephyr-hci-uart", "nrf52832") as (_, port):
        port.write(bytes.fromhex("01 030c 00"))  # Reset
        assert port.read(7) == bytes.fromhex("04 0e 04 01 030c 00")
        # LE Encrypt, on the example of FIPS 197, appendix C.1. HCI sends the least significant byte first.
        key, clear = bytes(range(16)), bytes(range(0, 256, 0x11))
        assert hci(port, 0x2017, key[::-1] + clear[::-1])[::-1].hex() == "69c4e0d86a7b0430d8cdb78070b4c55a"
        assert len({hci(port, 0x2018) for _ in range(20)}) == 20  # LE Rand


def test_zephyrs_usb_controller_starts_with_no_cable_and_sleeps():
    with booted("zephyr-hci-usb", "nrf52840") as (bench, _):
        before = bench.board.activity()
        bench.clock.sleep(10)
        assert bench.board.activity().sleep_s - before.sleep_s > 9.9
        assert bench.target.read32(0xE000_ED94) & 1  # the MPU is on
        assert "a USB cable" in [gap.what for gap in bench.board.chip.gaps.found()]


def h5_packet(payload, kind=15, reliable=False):
    """Bluetooth's three-wire UART transport, but with Nordic's header checksum, which is one more."""
    header = bytes([0xC0 * reliable, kind | len(payload) << 4 & 0xFF, len(payload) >> 4])
    body = header + bytes([-sum(header) & 0xFF]) + payload
    body += binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "little") * reliable
    return b"\xc0" + body.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def test_nordics_connectivity_firmware_opens_its_link_and_calls_the_softdevice():
    with booted("connectivity", "nrf52832") as (_, port):
        ask(port, h5_packet(b"\x01\x7e"), h5_packet(b"\x02\x7d"))  # SYNC, and its response
        ask(port, h5_packet(b"\x02\x7d"), b"\x03\xfc")  # which brings its CONFIG
        ask(port, h5_packet(b"\x03\xfc\x11"), b"\x04\x7b")
        port.write(h5_packet(b"\x04\x7b\x11"))
        # sd_ble_enable is call 0x60. The answer is a response, that number, and NRF_SUCCESS.
        ask(port, h5_packet(b"\x00\x60", kind=14, reliable=True), b"\x01\x60\x00\x00\x00\x00")


def test_nordics_usb_connectivity_firmware_gets_past_the_kits_flash_and_waits_for_a_cable():
    with booted("connectivity-usb", "nrf52840") as (bench, _):
        assert {"a flash chip on QSPI", "a USB cable"} <= {gap.what for gap in bench.board.chip.gaps.found()}


def test_micropython_for_the_microbit_does_sums():
    buttons_and_logo = (14, 23, 36)  # which that board pulls up
    with booted("micropython", "nrf52840", 0.3, 115_200, buttons_and_logo, start_up_resets=2) as (_, port):
        assert ask(port, b"", b">>> ").startswith(b"MicroPython v1.13 on 2021-03-16; micro:bit")
        assert ask(port, b"6*7\r", b">>> ") == b"6*7\r\n42\r\n>>> "
