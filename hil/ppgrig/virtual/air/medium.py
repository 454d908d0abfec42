"""The air between the chip's radio and the central, and what it does to packets."""

import random
from collections.abc import Callable, Iterable

from ppgrig.radio_faults import RadioFault
from ppgrig.virtual.air.packet import Packet
from ppgrig.virtual.timeline import TICKS_PER_S, Timeline

PATH_LOSS_DB = 50  # about a metre

Listener = Callable[[Packet], None]


class Medium:
    """A packet is announced once its access address is out, which is when a receiver first knows of it."""

    def __init__(self, timeline: Timeline, device: Listener) -> None:
        self.timeline = timeline
        self._device = device
        self.central: Listener | None = None
        self.observers: list[Listener] = []  # told of every packet, lost or not
        self.disturb(())

    def disturb(self, faults: Iterable[RadioFault]) -> None:
        """Replaces any earlier ones. Their times count from now."""
        self._disturbed_since = self.timeline.now()
        self._faults = [(fault, random.Random(fault.seed)) for fault in faults]

    def send(self, packet: Packet) -> None:
        for fault, chance in self._faults:
            t_s = (packet.start - self._disturbed_since) / TICKS_PER_S
            if fault.start_s <= t_s < fault.end_s and chance.random() < fault.loss:
                # Noise that hits the access address hides the packet. Anywhere else, it breaks the CRC.
                packet.damaged = True
                packet.lost |= fault.is_out_of_range or chance.random() < 0.5
        receiver = self._device if packet.from_central else self.central
        if receiver is not None:
            receiver(packet)
        for observer in self.observers:
            observer(packet)
