"""The rates that one window could mean: from SSA, from the spectrum and from YIN."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppgrig.models.soft_decision import parameters as p
from ppgrig.models.soft_decision.ranges import BpmRange
from ppgrig.models.soft_decision.spectrum import Spectrum
from ppgrig.samples import FloatArray

_TINY = 1e-12


class Candidate(NamedTuple):
    bpm: float
    amplitude: float
    spread: float
    channel: int
    from_yin: bool = False  # and so perhaps on the flank of a peak


def find_candidates(ppg: FloatArray, channel: int, feasible: BpmRange, with_ssa: bool) -> list[Candidate]:
    """Up to five feasible rates, from SSA if asked and then from the spectrum, and YIN's."""
    spectrum = Spectrum(ppg)

    def usable(rates_bpm: list[float], from_yin: bool = False) -> list[Candidate]:
        return [
            Candidate(bpm, spectrum.amplitude_at(bpm), spectrum.spread_at(bpm), channel, from_yin)
            for bpm in rates_bpm
            if bpm in feasible and spectrum.amplitude_at(bpm) >= p.MIN_AMPLITUDE_COUNTS
        ]

    found = usable(ssa_rates_bpm(ppg)) if with_ssa else []
    found += usable(spectrum.peaks_bpm(feasible)[: p.SPECTRAL_CANDIDATES - len(found)])
    return found + usable([yin_bpm(ppg)], from_yin=True)


def ssa_rates_bpm(ppg: FloatArray) -> list[float]:
    """The dominant rate of each leading component."""
    components = ssa_components(ppg[:: p.SSA_DECIMATION])
    return [bpm for component in components for bpm in Spectrum(component, p.SSA_DECIMATION).peaks_bpm()[:1]]


def ssa_components(series: FloatArray) -> list[FloatArray]:
    """Orthogonal iteration finds the trajectory matrix's leading singular vectors without a full SVD."""
    trajectory = sliding_window_view(series, p.SSA_LAGS).T
    covariance = trajectory @ trajectory.T
    covariance += p.SSA_RIDGE * covariance.trace() * np.eye(p.SSA_LAGS)
    basis = np.eye(p.SSA_LAGS, p.SPECTRAL_CANDIDATES)
    for _ in range(p.SSA_ITERATIONS):
        basis = np.linalg.qr(covariance @ basis)[0]
    # A convolution sums the anti-diagonals of an outer product.
    terms = np.convolve(np.ones(p.SSA_LAGS), np.ones(trajectory.shape[1]))
    return [np.convolve(vector, vector @ trajectory) / terms for vector in basis.T]


def yin_bpm(ppg: FloatArray) -> float:
    """The first dip of the normalised difference under the threshold, or else the deepest, or 0."""
    lags = np.arange(p.YIN_LONGEST_LAG + 2)
    delayed = sliding_window_view(ppg, lags.size)[:, ::-1]
    difference = ((delayed[:, :1] - delayed) ** 2).sum(axis=0)
    normalised = difference * lags / (difference.cumsum() + _TINY)
    best_bpm, best_depth = 0.0, 1.0
    for lag in range(p.YIN_SHORTEST_LAG, p.YIN_LONGEST_LAG + 1):
        fall, rise = difference[lag - 1] - difference[lag], difference[lag + 1] - difference[lag]
        if fall > 0 and rise >= 0 and normalised[lag] < best_depth:
            best_bpm = float(60 * p.RATE_HZ / (lag + 0.5 * (fall - rise) / (fall + rise)))
            best_depth = normalised[lag]
        if best_depth < p.YIN_THRESHOLD:
            break
    return best_bpm
