"""A byte stream over RTT: two ring buffers in the target's RAM, polled through the probe."""

import struct
from typing import Any

from pyocd.core.exceptions import RTTError
from pyocd.core.memory_map import MemoryType
from pyocd.debug.rtt import RTTControlBlock

from ppgrig.bench.probe import Probe
from ppgrig.link.stream import Clock

_POLL_S = 0.002
_SEARCH_INTERVAL_S = 0.25  # a search may read all of RAM
_STALLED_AFTER_S = 0.25  # firmware that has been idle looks at its buffer 8 times a second
_ID, _SEARCH_BYTES = b"SEGGER RTT", 1024
_FIRST_CHANNEL = struct.Struct("<10s26xII")  # the ID, then the offsets to which it is written and read


def has_unread_text(probe: Probe, control_block: int) -> bool:
    name, written, read = _FIRST_CHANNEL.unpack(probe.read(control_block, _FIRST_CHANNEL.size))
    return bool(name == _ID and written != read)


class RttStream:
    def __init__(self, probe: Probe, address: int | None, clock: Clock) -> None:
        """With no `address`, the RAM that pyOCD knows of is searched for the control block."""
        self._probe = probe
        self._address = self._found_at = address
        self._clock = clock
        self._block: Any = None
        self._search_s = _SEARCH_INTERVAL_S
        self._unsent = self._last_written = b""
        self._received = b""

    def write(self, data: bytes) -> None:
        """Returns once all has gone, however slow the probe. What the firmware does not take goes later."""
        if not (self._unsent and data == self._last_written):  # a repeat would only queue behind itself
            self._unsent += data
        self._last_written = data
        self._received += self._exchange()
        moved_s = self._clock.monotonic()
        while self._unsent and self._block and self._clock.monotonic() - moved_s < _STALLED_AFTER_S:
            waiting = len(self._unsent)
            self._clock.sleep(_POLL_S)
            self._received += self._exchange()
            if len(self._unsent) < waiting:
                moved_s = self._clock.monotonic()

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
        self._search_s = _SEARCH_INTERVAL_S
        if self._found_at is not None:
            # RAM survives a reset, and the old block would look alive.
            self._probe.write_word(self._found_at, 0)

    def _exchange(self) -> bytes:
        with self._probe.guarded():
            try:
                if self._block is None:
                    self._found_at = self._search() if self._address is None else self._address
                    if self._found_at is None:
                        return b""
                    block = RTTControlBlock.from_target(self._probe.target, self._found_at)
                    block.start()
                    self._block = block
                if self._unsent and self._block.down_channels:
                    self._unsent = self._unsent[self._block.down_channels[0].write(self._unsent) :]
                return bytes(self._block.up_channels[0].read())
            except (RTTError, IndexError):
                # Not set up yet, or trampled. Either way it is silence, which the caller looks into.
                self._block = None
                return b""

    def _search(self) -> int | None:
        """Gives up early at first: the block may not be set up yet, and a slow probe takes minutes."""
        ram = self._probe.target.get_memory_map().get_default_region_of_type(MemoryType.RAM)
        if ram is None:
            return None
        deadline_s, data = self._clock.monotonic() + self._search_s, b""
        end = ram.start + (self._probe.table.ram_bytes or ram.length)
        for address in range(ram.start, end, _SEARCH_BYTES):
            overlap = data[-len(_ID) :]
            data = overlap + self._probe.read(address, min(_SEARCH_BYTES, end - address))
            if _ID in data:
                return int(address - len(overlap) + data.index(_ID))
            if self._clock.monotonic() > deadline_s:
                self._search_s *= 4
                break
        return None
