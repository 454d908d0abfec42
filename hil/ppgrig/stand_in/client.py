"""Streams a signal to a stand-in ahead of time, and asks what the device did with it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppgrig.errors import BenchFault
from ppgrig.link.errors import MalformedMessage
from ppgrig.link.framing import FrameDecoder, encode_frame
from ppgrig.link.messages import Message, encode_message, split_header
from ppgrig.link.stream import ByteStream, Clock
from ppgrig.samples import Samples
from ppgrig.sensor_faults import TimedFault, fault_changes
from ppgrig.sensor_use import Tally
from ppgrig.stand_in.messages import NO_PIN, Ask, Begin, Block, Cue, Phase, Status, pack_changes

HIGHEST_RATE_HZ = 256

_AHEAD_S = 20  # the stand-in has room for 29 s at the highest rate
_BLOCK_BYTES = 1000
_CHUNK_BYTES = 255  # its UART hands over only whole chunks
_MOST_BLOCKS_IN_FLIGHT = 6
_RESEND_AFTER_S = 1.5  # a block takes half a second through a slow probe
_TIMEOUT_S = 6.0


@dataclass(frozen=True)
class Wiring:
    sda: int
    scl: int
    int1: int | None
    int2: int | None
    imu_address: int
    has_pull_ups: bool


class StandIn:
    def __init__(self, stream: ByteStream, clock: Clock, wiring: Wiring, over_serial: bool) -> None:
        self.wiring = wiring
        self._stream = stream
        self._clock = clock
        self._padding = bytes(_CHUNK_BYTES - 1 if over_serial else 0)
        self._decoder = FrameDecoder()
        self._sequence = self._answered = 0
        self._sent_s = 0.0
        self._rows = np.zeros((0, 1), "<u2")
        self._rate_hz = 1
        self._is_cued = False
        self._status: Status | None = None

    def ask(self) -> Status:
        return self._request(Ask())

    def cue(self, samples: Samples, faults: Sequence[TimedFault] = (), loops: bool = False) -> None:
        """Powers both chips up afresh. They see the first sample until `begin`."""
        gyro = [] if samples.gyro_decidps is None else [samples.gyro_decidps]
        rows = np.vstack([samples.ppg_counts[:1], samples.ambient_counts, samples.accel_mg, *gyro])
        self._rows, self._rate_hz = rows.T.astype("<u2"), samples.rate_hz
        wiring, self._is_cued = self.wiring, False
        int1, int2 = (NO_PIN if pin is None else pin for pin in (wiring.int1, wiring.int2))
        status = self._request(
            Cue(
                *(wiring.sda, wiring.scl, int1, int2, wiring.imu_address, wiring.has_pull_ups),
                *(len(samples), samples.rate_hz, bool(gyro), loops, pack_changes(fault_changes(faults))),
            )
        )
        self._is_cued = True
        while blocks := self._blocks_wanted(status):
            held, status = status.held_samples, self._request(blocks[0])
            if status.held_samples == held:
                raise BenchFault("The stand-in takes no more of the signal. Reset it, and run again.")

    def begin(self, waits_for_measurement: bool) -> None:
        self._request(Begin(waits_for_measurement))

    def keep_fed(self) -> None:
        """Call about once a second. It never waits, since the device's own output needs its time stamps."""
        self._listen(0)
        assert self._status is not None, "cue comes first"
        if self._answered == self._sequence or self._clock.monotonic() - self._sent_s > _RESEND_AFTER_S:
            # After a lost block the stand-in drops the rest, and its status says where to go on.
            for message in self._blocks_wanted(self._status) or [Ask()]:
                self._send(message)

    def tally(self) -> Tally:
        return self.ask().tally

    def _blocks_wanted(self, status: Status) -> list[Message]:
        each = _BLOCK_BYTES // (self._rows.itemsize * self._rows.shape[1])
        end = min(status.played_samples + _AHEAD_S * self._rate_hz, len(self._rows))
        firsts = range(status.held_samples, end, each)[:_MOST_BLOCKS_IN_FLIGHT]
        return [Block(first, self._rows[first : first + each].tobytes()) for first in firsts]

    def _request(self, message: Message) -> Status:
        """Any request can safely be repeated."""
        deadline_s = self._clock.monotonic() + _TIMEOUT_S
        while self._clock.monotonic() < deadline_s:
            self._send(message)
            while self._answered != self._sequence and (left_s := self._time_to_resend_s()) > 1e-6:
                self._listen(left_s)
            if self._answered == self._sequence and self._status is not None:
                return self._status
        raise BenchFault(
            f"The stand-in did not answer within {_TIMEOUT_S:.0f} s. "
            "Check its cable, and [stand_in] in the fixture."
        )

    def _time_to_resend_s(self) -> float:
        return self._sent_s + _RESEND_AFTER_S - self._clock.monotonic()

    def _send(self, message: Message) -> None:
        self._sequence = (self._sequence + 1) & 0xFFFF
        self._stream.write(encode_frame(encode_message(self._sequence, message)) + self._padding)
        self._sent_s = self._clock.monotonic()

    def _listen(self, timeout_s: float) -> None:
        for body in self._decoder.feed(self._stream.read(timeout_s)):
            try:
                kind, sequence, payload = split_header(body)
                if kind == Status.KIND:
                    self._answered, self._status = sequence, self._checked(Status.from_payload(payload))
            except MalformedMessage as error:
                raise BenchFault(
                    f"The stand-in's answer cannot be read: {error}. Check that [stand_in] names its port."
                ) from error

    def _checked(self, status: Status) -> Status:
        if self._is_cued and status.phase == Phase.UNSET:
            raise BenchFault("The stand-in restarted during the run. Power it apart from the device.")
        if self._is_cued and status.ran_dry:
            raise BenchFault(
                f"The stand-in ran out of signal after {status.held_samples / self._rate_hz:.0f} s, since "
                "the host did not keep ahead of it. Unload the host, or stream over [stand_in.serial]."
            )
        return status
