"""A USB cable for the tests alone, so that Zephyr's controller for the nRF52840 gets its HCI packets."""

import asyncio
import struct
from collections import defaultdict
from dataclasses import replace
from functools import partial

from ppgrig.virtual.nrf52.clock_power import ClockPower
from ppgrig.virtual.nrf52.small import Usbd
from ppgrig.virtual.nrf52.tables import NRF52840

_USBD = 0x4002_7000
_USBDETECTED, _USBPWRRDY, _USBREGSTATUS = 0x11C, 0x124, 0x438
_USBRESET, _ENDEPIN, _EP0DATADONE, _ENDEPOUT, _EP0SETUP, _EPDATA = 0x100, 0x108, 0x128, 0x130, 0x15C, 0x160
_EPDATASTATUS, _USBADDR, _SETUP, _SIZE, _EPIN, _EPOUT = 0x46C, 0x470, 0x480, 0x4A0, 0x600, 0x700
_SET_ADDRESS, _SET_CONFIGURATION, _CLASS_REQUEST, _PACKET_BYTES, _PACKET_S = 5, 9, 0x20, 64, 0.0001
_COMMAND, _ACL, _EVENT = 1, 2, 4
_EVENTS_IN, _ACL_OUT = 1, 1


class _CabledUsbd(Usbd):
    """Tells the host of each step that the firmware takes."""

    def __init__(self, wiring, base):
        super().__init__(wiring, base)
        self.on_step = lambda *_: None
        self.waiting = b""  # for the firmware to fetch
        self.values |= dict.fromkeys(range(0x500 + 4, 0x800, 4), 0)
        self.add_tasks({0x004 + 4 * n: partial(self._send, n) for n in range(8)})
        self.add_tasks({0x028 + 4 * n: partial(self._fetch, n) for n in range(8)})
        self.add_tasks({0x04C: lambda: self.on_step("ready"), 0x050: lambda: self.on_step("done")})
        self.readers |= dict.fromkeys(range(_SIZE, _SIZE + 32, 4), lambda: len(self.waiting))

    def acknowledge(self, bit):
        self.values[_EPDATASTATUS] |= 1 << bit
        self.raise_event(_EPDATA)

    def _send(self, endpoint):
        at = _EPIN + 20 * endpoint
        size = self.values[at + 8] = self.values[at + 4]
        self.on_step("in", endpoint, bytes(self.wiring.memory.data_ram(self.values[at], size) or b""))
        self.raise_event(_ENDEPIN + 4 * endpoint)

    def _fetch(self, endpoint):
        at = _EPOUT + 20 * endpoint
        size = self.values[at + 8] = len(self.waiting)
        self.wiring.memory.data_ram(self.values[at], size)[:] = self.waiting
        self.on_step("fetched")
        self.raise_event(_ENDEPOUT + 4 * endpoint)


NRF52840_WITH_USB = replace(NRF52840, peripherals={**NRF52840.peripherals, _USBD: _CabledUsbd})


class UsbWire:
    """Carries HCI packets as the UART's Wire does. Core specification, volume 4, part B."""

    def __init__(self, board, take):
        self._usbd, self._power = board.chip.wiring.pages[_USBD], board.chip.wiring.first(ClockPower)
        self._take, self._unparsed = take, defaultdict(bytes)
        self._steps, self._outgoing = defaultdict(asyncio.Event), asyncio.Queue()
        self._usbd.on_step = partial(asyncio.get_running_loop().call_later, _PACKET_S, self._on_step)
        self.on_packet = self._outgoing.put_nowait
        self._serving = asyncio.create_task(self._serve())

    async def _serve(self):
        self._power.add_constants({_USBREGSTATUS: 3})
        for source, event in (
            (self._power, _USBDETECTED),
            (self._power, _USBPWRRDY),
            (self._usbd, _USBRESET),
        ):
            source.raise_event(event)
            await asyncio.sleep(0.05)
        self._usbd.add_constants({_USBADDR: 1})
        self._set_up(0, _SET_ADDRESS, 1)  # the hardware answers this one
        await asyncio.sleep(0.01)
        await self._control(0, _SET_CONFIGURATION, 1)
        while packet := await self._outgoing.get():
            if packet[0] == _COMMAND:
                await self._control(_CLASS_REQUEST, 0, 0, packet[1:])
            else:
                for part in _parts(packet[1:]):
                    await self._write(part, partial(self._usbd.acknowledge, 16 + _ACL_OUT))

    def _set_up(self, kind, request, value, size=0):
        fields = struct.pack("<BB3H", kind, request, value, 0, size)
        self._usbd.add_constants({_SETUP + 4 * index: byte for index, byte in enumerate(fields)})
        self._usbd.raise_event(_EP0SETUP)

    async def _control(self, kind, request, value, data=b""):
        self._set_up(kind, request, value, len(data))
        for part in _parts(data):
            await self._step("ready")
            await self._write(part, partial(self._usbd.raise_event, _EP0DATADONE))
        await self._step("done")

    async def _write(self, part, announce):
        self._usbd.waiting = part
        announce()
        await self._step("fetched")

    async def _step(self, name):
        await self._steps[name].wait()
        self._steps[name].clear()

    def _on_step(self, name, endpoint=None, data=b""):
        self._steps[name].set()
        if endpoint is None:
            return
        self._usbd.acknowledge(endpoint)
        kind, header_bytes, length_at = (_EVENT, 2, 1) if endpoint == _EVENTS_IN else (_ACL, 4, 2)
        data = self._unparsed.pop(endpoint, b"") + data
        if len(data) >= header_bytes + int.from_bytes(data[length_at:header_bytes], "little"):
            self._take(bytes([kind]) + data)
        else:
            self._unparsed[endpoint] = data


def _parts(data):
    return [data[at : at + _PACKET_BYTES] for at in range(0, len(data), _PACKET_BYTES)]
