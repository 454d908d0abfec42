"""Stands in for the radio stack that our images lack: it lifts their measurements off the link."""

import math
from contextlib import suppress

from ppgrig.bench.virtual.air import Air
from ppgrig.link.errors import MalformedMessage
from ppgrig.link.framing import FrameDecoder
from ppgrig.link.messages import Estimate, decode_message
from ppgrig.link.stream import Clock
from ppgrig.recordings.recording import HOP_S, WINDOW_S, Recording


class Relay:
    def __init__(self, air: Air, clock: Clock) -> None:
        self._air = air
        self._clock = clock
        self._decoder = FrameDecoder()
        self._last_sample = 0
        self._worn: Recording | None = None

    def wear_strap(self, recording: Recording) -> None:
        """From now, the strap gives the recording's reference rate once a second."""
        self._worn = recording
        self._worn_since_s = self._next_beat_s = self._clock.monotonic()

    def hear(self, data: bytes) -> None:
        for body in self._decoder.feed(data):
            with suppress(MalformedMessage):
                message = decode_message(body)[-1]
                # The link repeats a reading that may have been lost; the radio must not.
                if isinstance(message, Estimate) and message.samples_consumed != self._last_sample:
                    self._last_sample = message.samples_consumed
                    self._air.send(self._air.watch, message.heart_rate_measurement)
        self._run_strap()

    def _run_strap(self) -> None:
        now_s = self._clock.monotonic()
        if self._worn is None or self._worn.reference_bpm is None or now_s < self._next_beat_s:
            return
        self._next_beat_s = now_s + 1
        reference_bpm = self._worn.reference_bpm
        window = round((now_s - self._worn_since_s - WINDOW_S / 2) / HOP_S)
        if reference_bpm.size:
            bpm = float(reference_bpm[min(max(window, 0), reference_bpm.size - 1)])
            self._air.send(self._air.strap, bytes([0, min(round(bpm), 255) if math.isfinite(bpm) else 0]))
