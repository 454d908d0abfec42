"""The air between the host, the virtual watch and a virtual chest strap."""

from dataclasses import replace

from bumble.link import LocalLink

from ppgrig.ble.radio import CALL_TIMEOUT_S, Radio
from ppgrig.virtual.air.backend import BumbleClient, BumbleScanner
from ppgrig.virtual.air.peripheral import CHEST, WRIST, HeartRatePeripheral, linked_device

WATCH_NAME = "ppgrig watch"
STRAP_NAME = "ppgrig strap"


class Air:
    def __init__(self, radio: Radio) -> None:
        """Borrows the radio's event loop. `self.radio` is the one that reaches these devices."""
        radio.call(self._start(), CALL_TIMEOUT_S)
        self.radio = replace(
            radio,
            scanner_options={"backend": BumbleScanner, "central": self._central},
            client_options={"backend": BumbleClient, "central": self._central},
        )

    def send(self, sender: HeartRatePeripheral, payload: bytes) -> None:
        self.radio.call(sender.notify(payload), CALL_TIMEOUT_S)

    async def _start(self) -> None:
        link = LocalLink()  # type: ignore[no-untyped-call]
        self._central = linked_device(link, "host", "F0:00:00:00:00:01")
        self.watch = HeartRatePeripheral(link, WATCH_NAME, "F0:00:00:00:00:02", WRIST)
        self.strap = HeartRatePeripheral(link, STRAP_NAME, "F0:00:00:00:00:03", CHEST)
        await self._central.power_on()
        await self.watch.start()
        await self.strap.start()
