"""The air between the chip's radio and the central, and what it does to packets."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ppgrig.virtual.air.packet import Packet
from ppgrig.virtual.timeline import TICKS_PER_S, Timeline

PATH_LOSS_DB = 50  # about a metre

Listener = Callable[[Packet], None]


@dataclass(frozen=True)
class Interference:
    start_s: float
    end_s: float
    loss: float  # the share of packets that do not get through. All of them is out of range


class Medium:
    """A packet is announced once its access address is out, which is when a receiver first knows of it."""

    def __init__(self, timeline: Timeline, device: Listener) -> None:
        self.timeline = timeline
        self._device = device
        self.central: Listener | None = None
        self.observers: list[Listener] = []  # told of every packet, lost or not
        self.disturb((), 0)

    def disturb(self, spells: Iterable[Interference], seed: int) -> None:
        """Replaces any earlier interference. Its times count from now."""
        now = self.timeline.now()
        self._spells = [
            (now + spell.start_s * TICKS_PER_S, now + spell.end_s * TICKS_PER_S, spell.loss)
            for spell in spells
        ]
        self._random = random.Random(seed)

    def send(self, packet: Packet) -> None:
        for start, end, loss in self._spells:
            if start <= packet.start < end and self._random.random() < loss:
                # Noise that hits the access address hides the packet. Anywhere else, it breaks the CRC.
                packet.damaged = True
                packet.lost |= loss >= 1 or self._random.random() < 0.5
        receiver = self._device if packet.from_central else self.central
        if receiver is not None:
            receiver(packet)
        for observer in self.observers:
            observer(packet)
