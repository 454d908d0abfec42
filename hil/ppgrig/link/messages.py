"""The messages of the link protocol, as in firmware/link/. See docs/link-protocol.md."""

import struct
from dataclasses import dataclass, fields
from enum import IntEnum, IntFlag
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self

from ppgrig.link.errors import MalformedMessage

VERSION = 1
_HEADER = struct.Struct("<BH")


class Feed(IntEnum):
    LINK = 1
    SENSORS = 2


class Feature(IntFlag):
    SENSORS = 1
    GYRO = 2


class AckStatus(IntEnum):
    OK = 0
    NOT_GREETED = 1
    MALFORMED = 2
    OUT_OF_STEP = 3
    NO_SENSORS = 4
    FORGOTTEN = 5


class SensorCause(IntEnum):
    ADDRESS_NACK = 1
    DATA_NACK = 2
    BUS_TIMEOUT = 3
    WRONG_ID = 4
    NOT_READY = 5
    LOST_SETTINGS = 6


class _Shape(NamedTuple):
    names: list[str]
    types: list[Any]
    has_tail: bool


@dataclass(frozen=True)
class Message:
    """Fields are packed by LAYOUT. One more than it has takes the rest of the body, as bytes or text."""

    KIND: ClassVar[int]
    LAYOUT: ClassVar[struct.Struct] = struct.Struct("")

    def __post_init__(self) -> None:
        try:
            self.to_payload()
        except (struct.error, OverflowError) as error:
            raise MalformedMessage(f"{type(self).__name__} cannot hold that value: {error}") from error

    def to_payload(self) -> bytes:
        shape = self._shape()
        values = [getattr(self, name) for name in shape.names]
        tail = values.pop() if shape.has_tail else b""
        return self.LAYOUT.pack(*values) + (tail.encode() if isinstance(tail, str) else tail)

    @classmethod
    def from_payload(cls, payload: bytes) -> Self:
        shape = cls._shape()
        try:
            values = cls.LAYOUT.unpack_from(payload)
            if shape.has_tail:
                values += (payload[cls.LAYOUT.size :],)
            return cls(*map(_convert, shape.types, values))
        except (struct.error, ValueError) as error:
            raise MalformedMessage(f"{payload.hex(' ')} is not a {cls.__name__}: {error}") from error

    @classmethod
    @cache
    def _shape(cls) -> _Shape:
        names, types = [field.name for field in fields(cls)], [field.type for field in fields(cls)]
        return _Shape(names, types, len(names) > len(cls.LAYOUT.unpack(bytes(cls.LAYOUT.size))))


def _convert(field_type: Any, value: Any) -> Any:
    return value.decode(errors="replace") if field_type is str else field_type(value)


@dataclass(frozen=True)
class Greet(Message):
    KIND = 0x01
    LAYOUT = struct.Struct("<B")
    version: int = VERSION


@dataclass(frozen=True)
class Start(Message):
    KIND = 0x02
    LAYOUT = struct.Struct("<5B")
    feed: Feed
    ppg_channels: int
    age_years: int = 0
    gender: int = 0
    health: int = 0


@dataclass(frozen=True)
class SampleBlock(Message):
    KIND = 0x03
    LAYOUT = struct.Struct("<I")
    samples_before: int
    packed_samples: bytes


@dataclass(frozen=True)
class Status(Message):
    KIND = 0x04


@dataclass(frozen=True)
class Recall(Message):
    KIND = 0x05
    LAYOUT = struct.Struct("<I")
    reading_number: int  # the first is 1


@dataclass(frozen=True)
class Stop(Message):
    KIND = 0x06


@dataclass(frozen=True)
class GyroSampleBlock(Message):
    """Only for firmware whose Hello has Feature.GYRO."""

    KIND = 0x07
    LAYOUT = struct.Struct("<I")
    samples_before: int
    packed_samples: bytes


@dataclass(frozen=True)
class Hello(Message):
    KIND = 0x81
    LAYOUT = struct.Struct("<BBBHHHH8s")
    version: int
    features: Feature
    ppg_channels: int
    rate_hz: int
    samples_per_reading: int
    max_block_bytes: int
    padding_bytes: int
    build_hash: bytes
    name: str


@dataclass(frozen=True)
class Ack(Message):
    KIND = 0x82
    LAYOUT = struct.Struct("<BII")
    status: AckStatus
    samples_consumed: int
    bad_frames: int


@dataclass(frozen=True)
class Boot(Message):
    KIND = 0x83


@dataclass(frozen=True)
class Estimate(Message):
    KIND = 0x84
    LAYOUT = struct.Struct("<Iff")
    samples_consumed: int
    bpm: float
    confidence: float
    heart_rate_measurement: bytes  # the value of Bluetooth characteristic 0x2A37


@dataclass(frozen=True)
class Log(Message):
    KIND = 0x85
    line: str


@dataclass(frozen=True)
class SensorError(Message):
    KIND = 0x86
    LAYOUT = struct.Struct("<4B")
    cause: SensorCause
    address: int
    register: int
    value: int


@dataclass(frozen=True)
class SensorTrouble(SensorError):
    """A failed read that the firmware rides out."""

    KIND = 0x87


_KINDS = {each.KIND: each for each in Message.__subclasses__()} | {SensorTrouble.KIND: SensorTrouble}


def encode_message(sequence: int, message: Message) -> bytes:
    return _HEADER.pack(message.KIND, sequence) + message.to_payload()


def split_header(body: bytes) -> tuple[int, int, bytes]:
    """The kind, the sequence number and the payload."""
    if len(body) < _HEADER.size:
        raise MalformedMessage(f"{body.hex(' ')} is shorter than a header")
    kind, sequence = _HEADER.unpack_from(body)
    return kind, sequence, body[_HEADER.size :]


def decode_message(body: bytes) -> tuple[int, Message | None]:
    """The sequence number and the message, which is None if a later release added its kind."""
    kind, sequence, payload = split_header(body)
    if kind == Hello.KIND and payload and payload[0] != VERSION:
        raise MalformedMessage(f"it speaks link protocol {payload[0]}, and this ppgrig speaks {VERSION}")
    return sequence, _KINDS[kind].from_payload(payload) if kind in _KINDS else None
