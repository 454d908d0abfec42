"""The last few seconds of signal, drawn in text."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ppgdrivers import STANDARD_GRAVITY, WristSample
from ppgrig.bench.sensor_stream import StreamingSensors

_COLUMNS = 64
_REDRAWS_HZ = 8
_COLUMNS_HZ = 16
_BLOCK_BARS = "▁▂▃▄▅▆▇█"
_ASCII_BARS = "_.-=*#"
_LEAST_PPG_SPAN_COUNTS = 10  # so that noise is not drawn as large as a signal
_LEAST_MOTION_SPAN_G = 0.2


class Trace:
    def __init__(self, sensors: StreamingSensors, ascii_only: bool) -> None:
        self._sensors = sensors
        self._bars = _ASCII_BARS if ascii_only else _BLOCK_BARS
        self._step = sensors.ppg.settings.rate_hz // _COLUMNS_HZ
        self._samples: deque[WristSample] = deque(maxlen=_COLUMNS * self._step)

    def add(self, sample: WristSample) -> None:
        self._samples.append(sample)

    def text(self) -> str:
        samples = list(self._samples.copy())[:: self._step]  # copied at once, as another thread adds
        if not samples:
            return ""
        latest = samples[-1]
        motion_g = [math.hypot(*sample.acceleration) / STANDARD_GRAVITY for sample in samples]
        counts = [sample.led_on for sample in samples]
        return (
            f"PPG   {self._draw(counts, _LEAST_PPG_SPAN_COUNTS)} {latest.led_on}\n"
            f"accel {self._draw(motion_g, _LEAST_MOTION_SPAN_G)} {motion_g[-1]:.2f} g\n"
            f"{latest.t_s:.0f} s, {self._sensors.ppg.contact(latest).value}, ambient {latest.led_off}, "
            f"{self._sensors.stream.ppg.missed_deadlines} missed"
        )

    def _draw(self, values: Sequence[float], least_span: float) -> str:
        low = min(values)
        span = max(max(values) - low, least_span)
        bars = (self._bars[round((value - low) / span * (len(self._bars) - 1))] for value in values)
        return "".join(bars).ljust(_COLUMNS)


@contextmanager
def live_trace(console: Console, sensors: StreamingSensors) -> Iterator[Trace]:
    """Redrawn from rich's own thread, so that a slow terminal cannot hold up a sample."""
    trace = Trace(sensors, console.options.ascii_only)
    try:
        with Live(console=console, refresh_per_second=_REDRAWS_HZ, get_renderable=lambda: Text(trace.text())):
            yield trace
    finally:
        if not console.is_terminal:
            console.line()
