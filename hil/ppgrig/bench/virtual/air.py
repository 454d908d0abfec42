"""The air between the host, the chip's radio, a watch that relays for images with no stack, and a strap."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager

from bumble.link import LocalLink

from ppgrig.bench.virtual.air_names import STRAP_ADDRESS, STRAP_NAME, WATCH_ADDRESS, WATCH_NAME
from ppgrig.bench.virtual_table import BleHabits
from ppgrig.ble.radio import Radio
from ppgrig.ble.scan import CALL_TIMEOUT_S
from ppgrig.virtual.air.adapter import Adapter
from ppgrig.virtual.air.backend import BumbleClient, BumbleScanner
from ppgrig.virtual.air.host import Central
from ppgrig.virtual.air.loop import BoardLoop
from ppgrig.virtual.air.peripheral import CHEST, WRIST, HeartRatePeripheral, linked_device
from ppgrig.virtual.board import VirtualBoard, WaitingClock
from ppgrig.virtual.nrf52.radio import Radio as ChipRadio


class Air:
    def __init__(
        self, board: VirtualBoard, loop: BoardLoop, habits: BleHabits, relays: bool, has_strap: bool
    ) -> None:
        """`self.radio` is the one that reaches these devices."""
        self.loop, self.relays, self.has_strap = loop, relays, has_strap
        self.adapter = Adapter(
            habits.find_s, habits.connect_s, habits.drops_after_s or math.inf, habits.away_s
        )
        self.medium = board.chip.wiring.first(ChipRadio).air
        Radio(loop, WaitingClock(board)).call(self._start(), CALL_TIMEOUT_S)
        options = {"quirks": self.adapter}  # bleak keeps "adapter" for itself
        self.radio = Radio(
            loop,
            WaitingClock(board),
            {"backend": BumbleScanner, "centrals": (self._local_central, self.central), **options},
            {"backend": BumbleClient, **options},
        )

    def send(self, sender: HeartRatePeripheral, payload: bytes) -> None:
        """The notification arrives before virtual time moves on."""
        self.radio.call(sender.notify(payload), CALL_TIMEOUT_S)

    def close(self) -> None:
        """The board outlives the air."""
        self.central.controller.close()
        self.medium.observers.clear()
        self.medium.disturb(())

    async def add_device(self, name: str, address: str, body_location: int) -> HeartRatePeripheral:
        device = HeartRatePeripheral(self._link, name, address, body_location)
        await device.start()
        return device

    async def _start(self) -> None:
        self._link = LocalLink()  # type: ignore[no-untyped-call]
        self._local_central = linked_device(self._link, "host", "F0:00:00:00:00:01")
        self.central = Central(self.medium)
        await self._local_central.power_on()
        await self.central.power_on()
        self.relay_host = self._local_central.host
        if self.relays:
            self.watch = await self.add_device(WATCH_NAME, WATCH_ADDRESS, WRIST)
        if self.has_strap:
            self.strap = await self.add_device(STRAP_NAME, STRAP_ADDRESS, CHEST)


@contextmanager
def open_air(
    board: VirtualBoard, habits: BleHabits, relays: bool = True, has_strap: bool = True
) -> Iterator[Air]:
    with closing(BoardLoop(board.clock.monotonic)) as loop:
        board.companion = loop
        try:
            with closing(Air(board, loop, habits, relays, has_strap)) as air:
                yield air
        finally:
            try:
                Radio(loop, WaitingClock(board)).cancel_all()
            finally:
                board.companion = None
