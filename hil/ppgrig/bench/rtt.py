"""A byte stream over RTT: two ring buffers in the target's RAM, polled through the probe."""

from typing import Any

from pyocd.core.exceptions import RTTError
from pyocd.debug.rtt import RTTControlBlock

from ppgrig.bench.probe import Probe
from ppgrig.link.stream import Clock

_POLL_S = 0.002
_SEARCH_INTERVAL_S = 0.25  # a search reads all of RAM


class RttStream:
    def __init__(self, probe: Probe, address: int | None, clock: Clock) -> None:
        """With no `address`, pyOCD searches the RAM that it knows of for the control block."""
        self._probe = probe
        self._address = address
        self._clock = clock
        self._block: Any = None
        self._unsent = b""
        self._received = b""

    def write(self, data: bytes) -> None:
        # What does not fit goes out while we wait for the answer, as from a serial port's buffer.
        self._unsent += data
        self._received += self._exchange()

    def read(self, timeout_s: float) -> bytes:
        deadline_s = self._clock.monotonic() + timeout_s
        data, self._received = self._received + self._exchange(), b""
        while not data and self._clock.monotonic() < deadline_s:
            is_searching = self._block is None and self._address is None
            self._clock.sleep(_SEARCH_INTERVAL_S if is_searching else _POLL_S)
            data = self._exchange()
        return data

    def discard_input(self) -> None:
        """Forgets the buffers, which the firmware sets up again after a reset."""
        self._block, self._unsent, self._received = None, b"", b""
        if self._address is not None:
            # RAM survives a reset, and the old block would look alive.
            self._probe.write_word(self._address, 0)

    def _exchange(self) -> bytes:
        with self._probe.guarded():
            try:
                if self._block is None:
                    block = RTTControlBlock.from_target(self._probe.target, self._address)
                    block.start()
                    self._block = block
                if self._unsent and self._block.down_channels:
                    self._unsent = self._unsent[self._block.down_channels[0].write(self._unsent) :]
                return bytes(self._block.up_channels[0].read())
            except (RTTError, IndexError):
                # Not set up yet, or trampled. Either way it is silence, which the caller looks into.
                self._block = None
                return b""
