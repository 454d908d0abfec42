"""How a part of the central sends packets and waits for their answers."""

from functools import partial

from ppgrig.virtual.air.medium import Medium
from ppgrig.virtual.air.packet import IFS_TICKS, TICKS_PER_US, Packet
from ppgrig.virtual.timeline import Action

# The specification allows 2 us. Receivers allow more, and so must one that faces a model of a radio.
_IFS_TOLERANCE_TICKS = 8 * TICKS_PER_US


class Antenna:
    """It does one thing at a time, so each call replaces what was planned. The chip's resets do not."""

    def __init__(self, air: Medium) -> None:
        self._air, self._timeline = air, air.timeline
        self._answer_due = 0
        self._timeline.outside_chip.add(self._ring)

    def at(self, tick: int, action: Action) -> None:
        self._action = action
        self._timeline.set_alarm(self._ring, tick)

    def send(self, packet: Packet, then: Action | None = None) -> None:
        self.at(packet.address_end, partial(self.send_now, packet, then))

    def send_now(self, packet: Packet, then: Action | None = None) -> None:
        """For a packet whose access address has just ended."""
        packet.from_central, self._answer_due = True, packet.end + IFS_TICKS
        self._air.send(packet)
        if then is not None:
            then()

    def is_answered_by(self, packet: Packet) -> bool:
        return abs(packet.start - self._answer_due) <= _IFS_TOLERANCE_TICKS

    def close(self) -> None:
        self._timeline.cancel(self._ring)
        self._timeline.outside_chip.discard(self._ring)

    def _ring(self) -> None:
        self._action()
