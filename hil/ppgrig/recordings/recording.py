"""A signal with what is known about it, whether it was recorded or synthesised."""

from dataclasses import dataclass, field

import numpy as np

from ppgrig.radio_faults import RadioFault
from ppgrig.samples import FloatArray, Wearer
from ppgrig.sensor_faults import TimedFault

WINDOW_S = 8.0
HOP_S = 2.0


def window_starts_s(duration_s: float) -> FloatArray:
    """Starts of the whole scoring windows in a signal: window k covers [2k, 2k + 8) s."""
    # The margin keeps a window that ends on the last sample from being lost to rounding.
    count = int((duration_s - WINDOW_S + 1e-6) // HOP_S) + 1
    return np.arange(max(count, 0), dtype=np.float64) * HOP_S


@dataclass(frozen=True)
class Span:
    start_s: float
    end_s: float
    label: str = ""


@dataclass(frozen=True)
class Recording:
    name: str
    rate_hz: float
    ppg: FloatArray  # (channels, n), evenly sampled and finite, gaps included
    accel_g: FloatArray | None = None  # (3, n), on the PPG's clock
    ambient: FloatArray | None = None  # (n,), in the PPG's unit
    ppg_in_counts: bool = False  # BH1790GLC counts are played as they are; any other unit is scaled
    reference_bpm: FloatArray | None = None  # one per scoring window, NaN where unknown
    beat_times_s: FloatArray | None = None
    activities: tuple[Span, ...] = ()
    gaps: tuple[Span, ...] = ()  # no signal: windows that touch one are not scored
    off_wrist: tuple[Span, ...] = ()  # no pulse: a reading here is false
    motion: tuple[Span, ...] = ()  # known movement, for the time to recover after it
    rate_steps_s: tuple[float, ...] = ()  # when the heart rate jumps, for the time to settle
    wearer: Wearer = field(default_factory=Wearer)
    data_set: str | None = None  # runs of one set share a mean
    notes: tuple[str, ...] = ()  # what a reader of the result should know about the signal
    gyro_dps: FloatArray | None = None  # (3, n), on the PPG's clock
    sensor_faults: tuple[TimedFault, ...] = ()  # of the chips that see it
    radio_faults: tuple[RadioFault, ...] = ()

    @property
    def duration_s(self) -> float:
        return float(self.ppg.shape[1] / self.rate_hz)
