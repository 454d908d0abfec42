"""The air between the host, the virtual watch and a virtual chest strap."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager

from bumble.link import LocalLink

from ppgrig.bench.virtual_table import BleHabits
from ppgrig.ble.radio import Radio
from ppgrig.ble.scan import CALL_TIMEOUT_S
from ppgrig.virtual.air.adapter import Adapter
from ppgrig.virtual.air.backend import BumbleClient, BumbleScanner
from ppgrig.virtual.air.loop import BoardLoop
from ppgrig.virtual.air.peripheral import CHEST, WRIST, HeartRatePeripheral, linked_device
from ppgrig.virtual.board import VirtualBoard

WATCH_NAME = "ppgrig watch"
STRAP_NAME = "ppgrig strap"


class Air:
    def __init__(self, board: VirtualBoard, loop: BoardLoop, habits: BleHabits) -> None:
        """`self.radio` is the one that reaches these devices."""
        self.adapter = Adapter(
            habits.find_s, habits.connect_s, habits.drops_after_s or math.inf, habits.away_s
        )
        Radio(loop, board.clock).call(self._start(), CALL_TIMEOUT_S)
        options = {"central": self._central, "quirks": self.adapter}  # bleak keeps "adapter" for itself
        self.radio = Radio(
            loop, board.clock, {"backend": BumbleScanner, **options}, {"backend": BumbleClient, **options}
        )

    def send(self, sender: HeartRatePeripheral, payload: bytes) -> None:
        """The notification arrives before virtual time moves on."""
        self.radio.call(sender.notify(payload), CALL_TIMEOUT_S)

    async def add_device(self, name: str, address: str, body_location: int) -> HeartRatePeripheral:
        device = HeartRatePeripheral(self._link, name, address, body_location)
        await device.start()
        return device

    async def _start(self) -> None:
        self._link = LocalLink()  # type: ignore[no-untyped-call]
        self._central = linked_device(self._link, "host", "F0:00:00:00:00:01")
        await self._central.power_on()
        self.watch = await self.add_device(WATCH_NAME, "F0:00:00:00:00:02", WRIST)
        self.strap = await self.add_device(STRAP_NAME, "F0:00:00:00:00:03", CHEST)


@contextmanager
def open_air(board: VirtualBoard, habits: BleHabits) -> Iterator[Air]:
    with closing(BoardLoop(board.clock.monotonic)) as loop:
        board.companion = loop
        try:
            yield Air(board, loop, habits)
        finally:
            try:
                Radio(loop, board.clock).cancel_all()
            finally:
                board.companion = None
