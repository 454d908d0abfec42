"""What a connection's events and its control procedures both know."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ppgrig.virtual.air.cipher import PacketCipher
from ppgrig.virtual.air.packet import TICKS_PER_US

UNIT_TICKS = 1250 * TICKS_PER_US
LLID_CONTINUATION, LLID_START, LLID_CONTROL = 1, 2, 3


@dataclass(frozen=True)
class Pdu:
    llid: int
    payload: bytes
    on_acknowledged: Callable[[], None] | None = None


@dataclass(frozen=True)
class Parameters:
    interval: int  # in 1.25 ms
    latency: int  # events that the peripheral may sleep through
    timeout: int  # in 10 ms

    @property
    def are_valid(self) -> bool:
        in_range = 6 <= self.interval <= 3200 and self.latency < 500 and 10 <= self.timeout <= 3200
        return in_range and self.timeout * 8 > 2 * (1 + self.latency) * self.interval


@dataclass(frozen=True)
class Lengths:
    """The longest packets, in HCI's order."""

    tx_bytes: int = 27
    tx_us: int = 328
    rx_bytes: int = 27
    rx_us: int = 328


class Security:
    """Encrypts while it has a cipher. Empty PDUs go in the clear, and are not counted."""

    def __init__(self) -> None:
        self.use(None)

    def use(self, cipher: PacketCipher | None) -> None:
        self.cipher = cipher
        self._sent = self._received = 0

    def seal(self, llid: int, payload: bytes) -> bytes:
        if self.cipher is None or not payload:
            return payload
        self._sent += 1
        return self.cipher.encrypt(llid, payload, self._sent - 1, from_central=True)

    def peek(self, header: int, payload: bytes, is_new: bool) -> bytes | None:
        """The clear payload, or None if it is not authentic."""
        if self.cipher is None or not payload:
            return payload
        counter = self._received - (not is_new)
        clear, is_authentic = self.cipher.decrypt(header, payload, counter, from_central=False)
        return clear if is_authentic else None

    def count_received(self) -> None:
        self._received += 1


@dataclass
class Link:
    parameters: Parameters
    on_end: Callable[[int], None]
    event: int = 0  # the event counter, before it wraps
    tx_mbps: int = 1
    rx_mbps: int = 1
    lengths: Lengths = field(default_factory=Lengths)
    security: Security = field(default_factory=Security)
    peer_power_dbm: int = 0
    ending: int | None = None  # what to tell the host, once it has asked to disconnect
    has_ended: bool = False

    def end(self, reason: int) -> None:
        if not self.has_ended:
            self.has_ended = True
            self.on_end(reason)
