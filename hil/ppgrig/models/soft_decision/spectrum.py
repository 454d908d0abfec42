"""The amplitude spectrum of one window, over the band in which a pulse can lie."""

import numpy as np

from ppgrig.models.soft_decision import parameters as p
from ppgrig.models.soft_decision.ranges import WHOLE_BAND, BpmRange
from ppgrig.samples import FloatArray

_BPM_PER_BIN = 60 * p.RATE_HZ / p.FFT_SIZE


class Spectrum:
    """With a Hamming window, and scaled so that a tone's peak is its amplitude."""

    def __init__(self, signal: FloatArray, decimation: int = 1) -> None:
        weights = np.hamming(signal.size)
        transform = np.fft.rfft(signal * weights, p.FFT_SIZE // decimation)
        self._amplitude = 2 * np.abs(transform[p.FIRST_BIN :][: p.BINS]) / weights.sum()

    def peaks_bpm(self, allowed: BpmRange = WHOLE_BAND) -> list[float]:
        """Highest first, each placed between bins by a parabola."""
        inner = self._amplitude[1:-1]
        rise, fall = inner - self._amplitude[:-2], inner - self._amplitude[2:]
        tops = np.flatnonzero((rise > 0) & (fall >= 0))
        tops = tops[np.argsort(-inner[tops], kind="stable")]
        bins = p.FIRST_BIN + 1 + tops + 0.5 * (rise - fall)[tops] / (rise + fall)[tops]
        return [bpm for bpm in (bins * _BPM_PER_BIN).tolist() if bpm in allowed]

    def amplitude_at(self, bpm: float) -> float:
        return float(self._amplitude[_nearest_bin(bpm)])

    def spread_at(self, bpm: float) -> float:
        """The energy of a parabola fitted to the lobe that holds `bpm`, over its height squared."""
        amplitude, top = self._amplitude, self._top_of_lobe(bpm)
        reach = min(_bins_to_minimum(amplitude[top:]), _bins_to_minimum(amplitude[top::-1]))
        lobe = amplitude[top - reach : top + reach + 1] / amplitude[top]
        powers = np.vander(np.arange(-reach, reach + 1), 3)
        parabola = powers @ np.linalg.lstsq(powers, lobe, rcond=None)[0]
        return float(parabola @ parabola)

    def lobe_height_at(self, bpm: float) -> float:
        return float(self._amplitude[self._top_of_lobe(bpm)])

    def _top_of_lobe(self, bpm: float) -> int:
        amplitude, top = self._amplitude, _nearest_bin(bpm)
        while top > 0 and amplitude[top - 1] > amplitude[top]:
            top -= 1
        while top < p.BINS - 1 and amplitude[top + 1] > amplitude[top]:
            top += 1
        return top


def _nearest_bin(bpm: float) -> int:
    return int(min(max(bpm / _BPM_PER_BIN - p.FIRST_BIN + 0.5, 0), p.BINS - 1))


def _bins_to_minimum(slope: FloatArray) -> int:
    return int(np.argmax(np.diff(slope, append=np.inf) >= 0))
