"""What the stages share."""

from typing import NamedTuple

RATE_HZ = 100
TRACKING_RATE_HZ = 20
SPECTRUM_RATE_HZ = 10
WINDOW_S = 8
MIN_BPM, MAX_BPM = 36.0, 228.0
TINY = 1e-6


class Candidate(NamedTuple):
    """One path's answer."""

    bpm: float
    quality: float  # 0-1: the reliability factor, or Ps / (Ps + Pn), which orders as the SNR does
