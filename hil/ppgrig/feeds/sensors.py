"""The sensors feed: the firmware reads both chips itself, on its own timer."""

from collections.abc import Iterator

from ppgrig.link.client import LinkClient
from ppgrig.link.stream import Clock
from ppgrig.samples import Wearer

_STEP_S = 1.0
_CHIP_START_UP_S = 0.5  # lets the last reading come, which is late by the time that the chips took to start


def let_firmware_sample(
    client: LinkClient, clock: Clock, wearer: Wearer, duration_s: float
) -> Iterator[float]:
    client.start_sensors(wearer)
    started_s = clock.monotonic()
    while (left_s := started_s + duration_s + _CHIP_START_UP_S - clock.monotonic()) > 0:
        client.poll(min(left_s, _STEP_S))
        yield min(clock.monotonic() - started_s, duration_s)
    client.stop()
