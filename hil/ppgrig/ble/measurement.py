"""The Heart Rate Measurement characteristic, 0x2A37."""

import enum
import struct
from dataclasses import dataclass
from typing import Self

_RR_TICKS_PER_S = 1024


class MalformedMeasurement(ValueError):
    pass


class _Flag(enum.IntFlag):
    WIDE_RATE = 0x01
    CONTACT_DETECTED = 0x02
    CONTACT_SUPPORTED = 0x04
    ENERGY = 0x08
    RR_INTERVALS = 0x10


@dataclass(frozen=True)
class Measurement:
    rate_bpm: int
    contact: bool | None = None  # None where the device cannot tell
    energy_kj: int | None = None
    rr_intervals_s: tuple[float, ...] | None = None

    @property
    def valid_bpm(self) -> float | None:
        """Devices send 0 while they have no lock, and may go on sending a rate off the skin."""
        return None if self.rate_bpm == 0 or self.contact is False else float(self.rate_bpm)

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        flags = _Flag(payload[0] if payload else 0)
        fixed = struct.Struct(
            "<x" + ("H" if _Flag.WIDE_RATE in flags else "B") + "H" * (_Flag.ENERGY in flags)
        )
        if len(payload) < fixed.size:
            raise MalformedMeasurement(f"[{payload.hex(' ')}] is shorter than its flags say")
        rate_bpm, *energy_kj = fixed.unpack_from(payload)
        rr_intervals_s = None
        # Without that flag, further bytes belong to some later version of the format.
        if _Flag.RR_INTERVALS in flags:
            tail = payload[fixed.size :]
            if len(tail) % 2:
                raise MalformedMeasurement(f"[{payload.hex(' ')}] ends in half an RR interval")
            rr_intervals_s = tuple(ticks / _RR_TICKS_PER_S for (ticks,) in struct.iter_unpack("<H", tail))
        contact = _Flag.CONTACT_DETECTED in flags if _Flag.CONTACT_SUPPORTED in flags else None
        return cls(rate_bpm, contact, energy_kj[0] if energy_kj else None, rr_intervals_s)
