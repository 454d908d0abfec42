"""A watch made of S132 under Nordic's connectivity firmware, which takes its calls over the UART.

The transport is Bluetooth's three-wire UART (Core specification, volume 4, part D). In a call, a pointer is a
byte that says whether it is set, and then what it points to.
"""

import asyncio
import binascii
import itertools
import struct

from tests.air.stacks import Wire

NAME = "Nordic Watch"
_ACK, _DATA, _LINK_CONTROL = 0, 14, 15
_SYNC, _SYNC_RESPONSE, _CONFIG, _CONFIG_RESPONSE = b"\x01\x7e", b"\x02\x7d", b"\x03\xfc", b"\x04\x7b"
_CALL, _RESULT = 0, 1
_BLE_ENABLE, _ADV_DATA_SET, _ADV_START, _PARAMETERS_UPDATE = 0x60, 0x72, 0x73, 0x75
_SERVICE_ADD, _CHARACTERISTIC_ADD, _NOTIFY, _SYS_ATTR_SET, _MTU_REPLY = 0xA0, 0xA2, 0xA6, 0xA9, 0xAD
_CONNECTED, _WRITE, _MTU_REQUESTED = 0x10, 0x50, 0x55


class ThreeWire:
    def __init__(self, board):
        self.results, self.events, self._link_control = asyncio.Queue(), asyncio.Queue(), set()
        self._wire = Wire(board, self._take)
        self._unframed = b""
        self._sequence = self._expected = 0

    async def open(self):
        for request, response in ((_SYNC, _SYNC_RESPONSE), (_CONFIG + b"\x11", _CONFIG_RESPONSE)):
            while response not in self._link_control:
                self._send(_LINK_CONTROL, request)
                await asyncio.sleep(0.25)

    def send(self, payload):
        self._send(_DATA, payload)
        self._sequence = (self._sequence + 1) % 8

    def _send(self, kind, payload=b""):
        flags = {_DATA: 0xC0 | self._sequence | self._expected << 3, _ACK: self._expected << 3}.get(kind, 0)
        header = struct.pack("<BH", flags, kind | len(payload) << 4)
        packet = header + bytes([-sum(header) & 0xFF]) + payload
        if kind == _DATA:
            packet += struct.pack("<H", binascii.crc_hqx(packet, 0xFFFF))
        self._wire.on_packet(
            b"\xc0" + packet.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"
        )

    def _take(self, data):
        *frames, self._unframed = (self._unframed + data).split(b"\xc0")
        for frame in filter(None, frames):
            packet = frame.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
            kind, payload = packet[1] & 0xF, packet[4:]
            if kind == _LINK_CONTROL:
                self._link_control.add(payload[:2])
                if answer := {_SYNC: _SYNC_RESPONSE, _CONFIG: _CONFIG_RESPONSE + b"\x11"}.get(payload[:2]):
                    self._send(_LINK_CONTROL, answer)
            elif kind == _DATA:
                if packet[0] & 7 == self._expected:
                    self._expected = (self._expected + 1) % 8
                    (self.results if payload[0] == _RESULT else self.events).put_nowait(payload[1:-2])
                self._send(_ACK)


class ConnectivityWatch:
    """Once it is subscribed to, it notifies every second. `sent` holds the rates, which count up."""

    def __init__(self, board, air):
        self.sent = []
        self._board = board
        air.radio.clock.sleep(1)
        air.radio.call(self._start(), 10)

    async def _call(self, number, arguments=b""):
        self._link.send(bytes([_CALL, number]) + arguments)
        result = await self._link.results.get()
        assert struct.unpack_from("<BI", result) == (number, 0), result.hex(" ")
        return result[5:]

    async def _start(self):
        self._link = ThreeWire(self._board)
        await self._link.open()
        await asyncio.sleep(0.1)
        await self._call(_BLE_ENABLE)
        service = (await self._call(_SERVICE_ADD, bytes.fromhex("01 01 0d18 01 01")))[-2:]
        notifies = bytes.fromhex("01 1000 0000 0000 00 00 00 01 111102 00")
        measurement = bytes.fromhex("01 01 372a 01 01 000003 0000 1400 0100 01 00")
        handles = await self._call(_CHARACTERISTIC_ADD, service + notifies + measurement + b"\1")
        data = bytes.fromhex("020106 03030d18") + bytes([len(NAME) + 1, 9]) + NAME.encode()
        await self._call(_ADV_DATA_SET, bytes([len(data), 1]) + data + bytes(2))
        await self._call(_ADV_START, bytes.fromhex("01 00 00 00 a000 0000 00 00"))
        self._serving = asyncio.create_task(self._serve(handles[-8:-6]))

    async def _serve(self, value_handle):
        kind = None
        while kind != _WRITE:
            event = await self._link.events.get()
            kind, connection = int.from_bytes(event[:2], "little"), event[2:4]
            if kind == _CONNECTED:
                await self._call(_SYS_ATTR_SET, connection + bytes(7))
            elif kind == _MTU_REQUESTED:
                await self._call(_MTU_REPLY, connection + struct.pack("<H", 23))
        for bpm in itertools.cycle(range(40, 250)):
            await asyncio.sleep(1)
            arguments = (
                connection + b"\1" + value_handle + bytes.fromhex("01 0000 01 0200 01 00") + bytes([bpm])
            )
            await self._call(_NOTIFY, arguments)
            self.sent.append(bpm)
