"""A PPK2 at the far end of a pseudo-terminal, written from the protocol's description."""

import os
import select
import threading
import tty

import numpy as np

SHUNTS_OHM = np.array([1003.3, 101.2, 10.3, 0.97, 0.05])
OFFSETS = np.array([110.0, 80.0, 60.0, 40.0, 30.0])
GAINS = np.array([1.03, 0.98, 1.02, 0.97, 1.01])
METADATA = "Calibrated: 0\n" + "".join(
    f"R{index}: {SHUNTS_OHM[index]}\nGS{index}: 0.0\nGI{index}: {GAINS[index]}\nO{index}: {OFFSETS[index]}\n"
    f"S{index}: 0.0\nI{index}: -nan\nUG{index}: 1.00\n"
    for index in range(5)
)


def encode(current_a, first_counter=0):
    """A current's stream: the most sensitive range that holds each sample, and a spike at each switch."""
    codes = (current_a[:, None] / GAINS * SHUNTS_OHM * 163840 / 1.8 + OFFSETS) / 4
    ranges = (codes < 16000).argmax(axis=1)
    adc = np.rint(codes[np.arange(current_a.size), ranges]).astype(np.uint32)
    adc[1:][np.diff(ranges) != 0] = 16383
    counters = (first_counter + np.arange(current_a.size)) % 64
    return (adc | ranges << 14 | counters << 18 | 0xA5 << 24).astype("<u4").tobytes()


class Ppk2Model(threading.Thread):
    """Streams, while it is started, whatever `take_current_a` gives: the samples since it was last called."""

    def __init__(self, take_current_a, damage=lambda data: data):
        super().__init__(daemon=True)
        self._take_current_a, self._damage = take_current_a, damage
        self._far_end, self._near_end = os.openpty()
        tty.setraw(self._near_end)
        os.set_blocking(self._far_end, False)
        self.url = os.ttyname(self._near_end)
        self.commands = []
        self._closing = threading.Event()
        self._unsent, self._streaming, self._counter = b"", False, 17

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self.join(10)
        os.close(self._far_end)
        os.close(self._near_end)

    def run(self):
        while not self._closing.is_set():
            readable, writable, _ = select.select(
                [self._far_end], [self._far_end] * bool(self._unsent), [], 0.005
            )
            if self._streaming and (current_a := self._take_current_a()).size:
                self._unsent += self._damage(encode(current_a, self._counter))
                self._counter += current_a.size
            if readable:
                self._obey(os.read(self._far_end, 1)[0])
            if writable:
                self._unsent = self._unsent[os.write(self._far_end, self._unsent[:65536]) :]

    def _obey(self, command):
        length = {0x0C: 1, 0x11: 1, 0x0D: 2}.get(command, 0)
        self.commands.append(bytes([command]) + (os.read(self._far_end, length) if length else b""))
        if command == 0x19:
            self._unsent += (METADATA + "HW: 9173\nEND\n").encode()
        self._streaming = {0x06: True, 0x07: False}.get(command, self._streaming)
