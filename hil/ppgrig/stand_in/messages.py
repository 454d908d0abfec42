"""The messages of firmware/stand_in/main.c. They travel in the link protocol's frames."""

import struct
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from enum import IntEnum
from typing import Self

from ppgrig.link.errors import MalformedMessage
from ppgrig.link.messages import Message
from ppgrig.sensor_faults import Chips, FaultChange
from ppgrig.sensor_use import KEPT_REJECTIONS, Refusal, Rejection, Tally

VERSION = 1
NO_PIN = 0xFF
_CHANGE = struct.Struct("<IBBB?")
_TALLY = struct.Struct(f"<QqQQ9II{4 * KEPT_REJECTIONS}s2s3s3x")


class Phase(IntEnum):
    UNSET = 0
    CUED = 1
    ARMED = 2  # it plays from the BH1790GLC's first measurement
    PLAYING = 3


@dataclass(frozen=True)
class Ask(Message):
    KIND = 0x20


@dataclass(frozen=True)
class Cue(Message):
    """Powers both chips up afresh, and forgets the signal and the counts."""

    KIND = 0x21
    LAYOUT = struct.Struct("<5B?IH??")
    sda: int
    scl: int
    int1: int
    int2: int
    imu_address: int
    has_pull_ups: bool
    total_samples: int
    rate_hz: int
    has_gyro: bool
    loops: bool
    packed_changes: bytes


@dataclass(frozen=True)
class Block(Message):
    KIND = 0x22
    LAYOUT = struct.Struct("<I")
    samples_before: int
    packed_samples: bytes


@dataclass(frozen=True)
class Begin(Message):
    KIND = 0x23
    LAYOUT = struct.Struct("<?")
    waits_for_measurement: bool


@dataclass(frozen=True)
class Status(Message):
    """The answer to every request."""

    KIND = 0xA0
    LAYOUT = struct.Struct(f"<B8sIIB?2x{_TALLY.size}s")
    version: int
    build_hash: bytes
    held_samples: int
    played_samples: int
    phase: Phase
    ran_dry: bool
    packed_tally: bytes

    @classmethod
    def from_payload(cls, payload: bytes) -> Self:
        if payload[:1] != bytes([VERSION]):
            raise MalformedMessage(f"it is not of version {VERSION}")
        return super().from_payload(payload)

    @property
    def transfers(self) -> int:
        """How often a controller has addressed either chip."""
        return int(_TALLY.unpack(self.packed_tally)[-4])

    @property
    def tally(self) -> Tally:
        *numbers, _, rejections, ppg_settings, imu_settings = _TALLY.unpack(self.packed_tally)
        tally = Tally(*numbers)
        tally.ppg_settings, tally.imu_settings = ppg_settings, imu_settings
        tally.rejections = [
            Rejection(Chips(chip), register, value, Refusal(reason))
            for chip, register, value, reason in struct.iter_unpack("4B", rejections)
            if reason
        ]
        return tally


def pack_changes(changes: Sequence[FaultChange]) -> bytes:
    return b"".join(_CHANGE.pack(*astuple(change)) for change in changes)
