"""Stands in for the radio stack that our images lack: it lifts their measurements off the link."""

import asyncio
import itertools
import math
from concurrent.futures import Future
from contextlib import suppress

from ppgrig.bench.virtual.air import Air
from ppgrig.link.errors import MalformedMessage
from ppgrig.link.framing import FrameDecoder
from ppgrig.link.messages import Estimate, decode_message
from ppgrig.recordings.recording import HOP_S, WINDOW_S, Recording
from ppgrig.samples import FloatArray


class Relay:
    def __init__(self, air: Air) -> None:
        self._air = air
        self._decoder = FrameDecoder()
        self._last_sample = 0
        self._beating: Future[None] | None = None

    def wear_strap(self, recording: Recording) -> None:
        """From now, the strap gives the recording's reference rate once a second."""
        if self._beating is not None:
            self._beating.cancel()
        if self._air.has_strap and recording.reference_bpm is not None and recording.reference_bpm.size:
            beats = self._run_strap(recording.reference_bpm)
            self._beating = asyncio.run_coroutine_threadsafe(beats, self._air.radio.loop)

    def hear(self, data: bytes) -> None:
        for body in self._decoder.feed(data) if self._air.relays else ():
            with suppress(MalformedMessage):
                message = decode_message(body)[-1]
                # The link repeats a reading that may have been lost; the radio must not.
                if isinstance(message, Estimate) and message.samples_consumed != self._last_sample:
                    self._last_sample = message.samples_consumed
                    self._air.send(self._air.watch, message.heart_rate_measurement)

    async def _run_strap(self, reference_bpm: FloatArray) -> None:
        for t_s in itertools.count():
            window = round((t_s - WINDOW_S / 2) / HOP_S)
            bpm = float(reference_bpm[min(max(window, 0), reference_bpm.size - 1)])
            await self._air.strap.notify(bytes([0, min(round(bpm), 255) if math.isfinite(bpm) else 0]))
            await asyncio.sleep(1)
