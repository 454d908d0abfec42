"""Cuts the signal into windows and passes each through the stages."""

from collections.abc import Iterator

import numpy as np

from ppgrig.models.tracker import parameters as p
from ppgrig.models.tracker.belief import Belief
from ppgrig.models.tracker.history import after_settling, filter_rows, levelling_weights, roughness_per_hop
from ppgrig.models.tracker.motion import MotionFit, activity, delayed_copies
from ppgrig.models.tracker.presence import Window, pulse_is_present
from ppgrig.models.tracker.proof import Proof
from ppgrig.models.tracker.spectrum import Evidence, Merger
from ppgrig.models.tracker.stride import Stride
from ppgrig.models.tracker.tilt import Tilt
from ppgrig.samples import Reading, Samples

_SATURATED_COUNTS = 0xFFFF


def estimate(samples: Samples) -> list[Reading]:
    """One reading every 2 s, from samples at 32 Hz."""
    tracker = _Tracker(len(samples.ppg_counts))
    return [
        tracker.read(window, number * p.SAMPLES_PER_READING / samples.rate_hz)
        for number, window in enumerate(_windows(samples), start=1)
    ]


def _windows(samples: Samples) -> Iterator[Window]:
    hops = len(samples) // p.SAMPLES_PER_READING
    if not hops:
        return
    samples = samples[: hops * p.SAMPLES_PER_READING]
    lit = samples.ppg_counts.astype(np.float64)
    counts = after_settling(np.where(lit == _SATURATED_COUNTS, lit, lit - samples.ambient_counts))
    roughness = roughness_per_hop(counts)
    ppg = filter_rows(counts)
    accel = filter_rows(after_settling(samples.accel_mg.astype(np.float64)))
    regressors = delayed_copies(accel)
    for hop in range(1, hops + 1):
        span = slice(max(hop * p.HOP - p.WINDOW, p.SETTLING_SAMPLES // 2), hop * p.HOP)
        yield Window(ppg[:, span], accel[:, span], regressors[:, span], roughness[:, max(hop - 2, 0) : hop])


class _Tracker:
    def __init__(self, channels: int) -> None:
        self._fit = MotionFit(channels)
        self._stride = Stride()
        self._tilt = Tilt()
        self._merger = Merger()
        self._evidence = Evidence()
        self._belief: Belief | None = None
        self._proof = Proof()
        self._locked = False

    def read(self, window: Window, t_s: float) -> Reading:
        usable = window.count >= p.HOP and window.changing
        if not usable:
            self._proof = Proof()
        reading = self._weigh(window, t_s) if usable else Reading(t_s, None)
        self._locked = reading.bpm is not None
        return reading

    def _weigh(self, window: Window, t_s: float) -> Reading:
        movement = activity(window.accel)
        belief = self._belief = self._belief or Belief(movement)
        proof = self._proof
        belief.predict(movement, proof.clarity, self._locked)
        lines = self._stride.find_lines(window.accel)
        weights = levelling_weights(np.sum(window.ppg**2, axis=0))
        self._tilt.learn(window.ppg, proof.clarity, self._locked)
        residuals = self._tilt.apply(self._fit.residuals(window.ppg, window.regressors, weights))
        merged = self._merger.merge(residuals, weights, belief.probability)
        suspicion = self._stride.suspicion(belief.previous_bpm, proof.clarity)
        likelihood = self._evidence.likelihood(merged, suspicion * lines)
        belief.update(likelihood)
        self._evidence.learn_shape(belief.probability)
        proof.add(belief.probability, likelihood, lines)
        bpm = belief.rate_bpm(self._locked)
        confidence = belief.confidence(bpm)
        if self._stride.walking and not proof.is_enough:
            return Reading(t_s, None)
        if not pulse_is_present(window, np.abs(merged), bpm, confidence, self._locked, proof.is_enough):
            return Reading(t_s, None)
        return Reading(t_s, min(max(bpm, p.MIN_BPM), p.MAX_BPM), confidence)
