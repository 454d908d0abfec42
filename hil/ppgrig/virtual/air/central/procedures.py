"""What a connection sends next: the host's data, or a step of a control procedure (section 5).

A procedure is a generator. It yields the opcodes that it waits for, or the event of its instant.
"""

import enum
import struct
from collections import deque
from collections.abc import Callable, Generator
from typing import Any

from bumble.hci import HCI_ErrorCode as Reason

from ppgrig.virtual.air.central.link import LLID_CONTINUATION, LLID_CONTROL, LLID_START, Link, Pdu
from ppgrig.virtual.air.cipher import MIC_BYTES
from ppgrig.virtual.timeline import TICKS_PER_S

_RESPONSE_TIMEOUT_TICKS = 40 * TICKS_PER_S
_FRAMING_BYTES = 9  # access address, header and CRC


class Opcode(enum.IntEnum):
    CONNECTION_UPDATE_IND = 0x00
    TERMINATE_IND = 0x02
    ENC_REQ = 0x03
    ENC_RSP = 0x04
    START_ENC_REQ = 0x05
    START_ENC_RSP = 0x06
    UNKNOWN_RSP = 0x07
    FEATURE_REQ = 0x08
    FEATURE_RSP = 0x09
    PAUSE_ENC_REQ = 0x0A
    PAUSE_ENC_RSP = 0x0B
    VERSION_IND = 0x0C
    REJECT_IND = 0x0D
    PERIPHERAL_FEATURE_REQ = 0x0E
    CONNECTION_PARAM_REQ = 0x0F
    REJECT_EXT_IND = 0x11
    PING_REQ = 0x12
    PING_RSP = 0x13
    LENGTH_REQ = 0x14
    LENGTH_RSP = 0x15
    PHY_REQ = 0x16
    PHY_RSP = 0x17
    PHY_UPDATE_IND = 0x18


# The fields of what a peripheral may send.
_FORMATS = {
    Opcode.TERMINATE_IND: "B",
    Opcode.ENC_RSP: "8s4s",
    Opcode.START_ENC_REQ: "",
    Opcode.START_ENC_RSP: "",
    Opcode.UNKNOWN_RSP: "B",
    Opcode.FEATURE_RSP: "Q",
    Opcode.PAUSE_ENC_RSP: "",
    Opcode.VERSION_IND: "BHH",
    Opcode.REJECT_IND: "B",
    Opcode.PERIPHERAL_FEATURE_REQ: "Q",
    Opcode.CONNECTION_PARAM_REQ: "4H15x",
    Opcode.REJECT_EXT_IND: "BB",
    Opcode.PING_REQ: "",
    Opcode.LENGTH_REQ: "4H",
    Opcode.LENGTH_RSP: "4H",
    Opcode.PHY_REQ: "BB",
    Opcode.PHY_RSP: "BB",
}


class Refused(Exception):
    """Thrown into a procedure when the peripheral rejects it, or does not know it."""

    def __init__(self, reason: int) -> None:
        self.reason = reason


Fields = tuple[Any, ...]
Procedure = Generator[Opcode | int, Fields, None]


class Procedures:
    def __init__(self, link: Link, on_data: Callable[[bool, bytes], None]) -> None:
        self._link, self._on_data = link, on_data
        self.answers: dict[Opcode, Callable[..., None]] = {Opcode.TERMINATE_IND: self._peer_terminates}
        self.peer_reason: int | None = None
        self.is_paused = False  # while encryption starts, only its own PDUs may be sent
        self.awaited: Opcode | int | None = None
        self._waiting: deque[Procedure] = deque()
        self._running: Procedure | None = None
        self._own: deque[Pdu] = deque()  # the running procedure's
        self._replies: deque[Pdu] = deque()
        self._data: deque[Pdu] = deque()
        self._asked: int | None = None
        self._now = self._asked_at = 0

    def start(self, procedure: Procedure, first: bool = False) -> None:
        """One runs at a time, and starts when its first PDU can go out."""
        self._waiting.insert(0 if first else len(self._waiting), procedure)

    def send(self, opcode: Opcode, fields: bytes = b"") -> None:
        self._asked, self._asked_at = opcode, self._now
        self._own.append(Pdu(LLID_CONTROL, bytes([opcode]) + fields))

    def reply(self, opcode: Opcode, fields: bytes = b"") -> None:
        self._replies.append(Pdu(LLID_CONTROL, bytes([opcode]) + fields))

    def send_data(self, is_start: bool, data: bytes, on_delivered: Callable[[], None]) -> None:
        self._data.append(Pdu(LLID_START if is_start else LLID_CONTINUATION, data, on_delivered))

    def terminate(self, reason: int) -> None:
        ending = self._link.ending = Reason.CONNECTION_TERMINATED_BY_LOCAL_HOST_ERROR
        self._own.append(
            Pdu(LLID_CONTROL, bytes((Opcode.TERMINATE_IND, reason)), lambda: self._link.end(ending))
        )

    @property
    def has_more(self) -> bool:
        return bool(self._own or (not self.is_paused and (self._replies or self._data)))

    def next_pdu(self) -> Pdu | None:
        while self._running is None and self._waiting and not (self._replies or self._own):
            self._running = self._waiting.popleft()
            self._resume(next)
        if self._own:
            return self._own.popleft()
        if self.is_paused:
            return None
        if self._replies:
            return self._replies.popleft()
        return self._next_fragment() if self._data else None

    def event_begins(self, now: int) -> bool:
        """Whether this event is an instant."""
        self._now, awaited = now, self.awaited
        if isinstance(awaited, Opcode):
            if now - self._asked_at > _RESPONSE_TIMEOUT_TICKS:
                self._link.end(Reason.LMP_OR_LL_RESPONSE_TIMEOUT_ERROR)
        elif awaited == self._link.event:
            self._resume(next)
            return True
        return False

    def receive(self, llid: int, payload: bytes) -> None:
        if llid != LLID_CONTROL:
            self._on_data(llid == LLID_START, payload)
            return
        try:
            opcode = Opcode(payload[0])
            fields = struct.unpack_from("<" + _FORMATS[opcode], payload, 1)
        except (ValueError, KeyError, struct.error):
            self.reply(Opcode.UNKNOWN_RSP, payload[:1])
            return
        if opcode is self.awaited:
            self._resume(lambda running: running.send(fields))
        elif opcode in self.answers:
            self.answers[opcode](*fields)
        elif isinstance(self.awaited, Opcode) and (reason := self._refusal(opcode, fields)):
            self._resume(lambda running: running.throw(Refused(reason)))

    def _refusal(self, opcode: Opcode, fields: Fields) -> int | None:
        if opcode is Opcode.UNKNOWN_RSP and fields[0] == self._asked:
            return Reason.UNSUPPORTED_REMOTE_FEATURE_ERROR
        if opcode is Opcode.REJECT_IND or (opcode is Opcode.REJECT_EXT_IND and fields[0] == self._asked):
            return fields[-1] or Reason.UNSPECIFIED_ERROR_ERROR
        return None

    def _resume(self, step: Callable[[Procedure], Opcode | int]) -> None:
        assert self._running is not None
        try:
            self.awaited = step(self._running)
        except (StopIteration, Refused):
            self._running = self.awaited = None

    def _next_fragment(self) -> Pdu:
        link, whole = self._link, self._data.popleft()
        overhead_bytes = _FRAMING_BYTES + link.tx_mbps + MIC_BYTES
        size = min(link.lengths.tx_bytes, link.lengths.tx_us * link.tx_mbps // 8 - overhead_bytes)
        if len(whole.payload) <= size:
            return whole
        self._data.appendleft(Pdu(LLID_CONTINUATION, whole.payload[size:], whole.on_acknowledged))
        return Pdu(whole.llid, whole.payload[:size])

    def _peer_terminates(self, reason: int) -> None:
        self.peer_reason = reason
