"""What the accelerometer says: the mode, the trend and the rates at which the wrist moves."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ppgrig.models.soft_decision import parameters as p
from ppgrig.models.soft_decision.spectrum import Spectrum
from ppgrig.samples import FloatArray


class Mode:
    def __init__(self) -> None:
        self.active = False
        self.trend = 0  # rho: the motion is growing (1), steady (0) or fading (-1)
        self._norms_mg: deque[float] = deque(maxlen=p.TREND_WINDOWS + 1)
        self._still_windows = 0

    def update(self, accel_mg: FloatArray) -> None:
        """Takes one window of the three axes, free of gravity."""
        norm_mg = float(np.sqrt((accel_mg**2).sum(axis=0).mean()))
        surged = bool(self._norms_mg) and norm_mg > p.SWITCH_RATIO * self._norms_mg[-1]
        self._norms_mg.append(norm_mg)
        self._still_windows = self._still_windows + 1 if norm_mg < p.STILL_MG else 0
        if norm_mg > (p.STILL_MG if surged else p.ACTIVE_MG):
            self.active = True
        elif self._still_windows >= p.STILL_WINDOWS:
            self.active = False
        change_mg = float(np.diff(self._norms_mg).sum()) / p.TREND_WINDOWS
        self.trend = (change_mg > p.TREND_MG) - (change_mg < -p.TREND_MG)


def motion_peaks_bpm(accel_mg: FloatArray) -> list[float]:
    """The dominant rates of each axis that is not all but still."""
    return [
        bpm
        for spectrum in map(Spectrum, accel_mg)
        for bpm in spectrum.peaks_bpm()[: p.MOTION_PEAKS_PER_AXIS]
        if spectrum.amplitude_at(bpm) > p.MIN_MOTION_MG
    ]


def motion_distance_bpm(motion_bpm: Sequence[float], bpm: float) -> float:
    """To the nearest peak, but at most the reach: a rate that is clear of the motion cannot be more so."""
    return min([p.MOTION_REACH_BPM, *(abs(bpm - peak_bpm) for peak_bpm in motion_bpm)])
