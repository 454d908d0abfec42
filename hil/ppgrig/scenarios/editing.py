"""Cutting a span from a signal, and adding faults to it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.recording import HOP_S, WINDOW_S, Recording, Span, window_starts_s
from ppgrig.samples import FloatArray
from ppgrig.scenarios.file_format import FULL_SCALE_COUNTS, Fault

_SWING_BLOCK_S = 1.5  # holds one whole beat at 40 bpm


def cut(recording: Recording, start_s: float, duration_s: float | None) -> Recording:
    """The span as a recording of its own, with every time counted from its start."""
    if start_s == 0 and duration_s is None:
        return recording
    rate_hz = recording.rate_hz
    end_s = recording.duration_s if duration_s is None else start_s + duration_s
    kept = slice(round(start_s * rate_hz), round(end_s * rate_hz))
    if kept.stop > recording.ppg.shape[1] or end_s - start_s < WINDOW_S:
        raise InputError(
            f"{recording.name}: cannot cut {start_s:g} to {end_s:g} s from a recording of "
            f"{recording.duration_s:g} s. Set start_s and duration_s to at least {WINDOW_S:g} s within it."
        )

    def shifted(spans: Sequence[Span]) -> tuple[Span, ...]:
        return tuple(
            Span(max(span.start_s, start_s) - start_s, min(span.end_s, end_s) - start_s, span.label)
            for span in spans
            if span.end_s > start_s and span.start_s < end_s
        )

    beats_s = recording.beat_times_s
    return replace(
        recording,
        ppg=recording.ppg[:, kept].copy(),
        accel_g=None if recording.accel_g is None else recording.accel_g[:, kept].copy(),
        gyro_dps=None if recording.gyro_dps is None else recording.gyro_dps[:, kept].copy(),
        ambient=None if recording.ambient is None else recording.ambient[kept].copy(),
        reference_bpm=_cut_reference(recording.reference_bpm, start_s, (kept.stop - kept.start) / rate_hz),
        beat_times_s=None if beats_s is None else beats_s[(beats_s >= start_s) & (beats_s < end_s)] - start_s,
        activities=shifted(recording.activities),
        gaps=shifted(recording.gaps),
        off_wrist=shifted(recording.off_wrist),
        motion=shifted(recording.motion),
        rate_steps_s=tuple(t_s - start_s for t_s in recording.rate_steps_s if start_s < t_s < end_s),
        notes=(*recording.notes, f"Cut from {start_s:g} to {end_s:g} s of the recording."),
    )


def _cut_reference(reference_bpm: FloatArray | None, start_s: float, duration_s: float) -> FloatArray | None:
    if reference_bpm is None or not reference_bpm.size:
        return None
    known_s = np.arange(reference_bpm.size) * HOP_S
    return np.interp(start_s + window_starts_s(duration_s), known_s, reference_bpm, right=np.nan)


def typical_swing(recording: Recording) -> float:
    """The median peak-to-peak swing of the first channel, which stands in for the pulse's height."""
    block = max(2, min(round(_SWING_BLOCK_S * recording.rate_hz), recording.ppg.shape[1]))
    whole = recording.ppg.shape[1] // block * block
    swings = np.ptp(recording.ppg[0, :whole].reshape(-1, block), axis=1)
    return float(np.median(swings[swings > 0])) if swings.any() else 1.0


def add_faults(recording: Recording, faults: Sequence[Fault], swing: float, seed: int) -> Recording:
    """Faults in the order given. Their sizes are multiples of `swing`."""
    if not faults:
        return recording
    ppg = recording.ppg.copy()
    ambient = None if recording.ambient is None else recording.ambient.copy()
    ceiling = FULL_SCALE_COUNTS if recording.ppg_in_counts else ppg.max()
    gaps = list(recording.gaps)
    for number, fault in enumerate(faults, 1):
        span = _fault_span(fault, number, recording)
        where = slice(round(span.start_s * recording.rate_hz), round(span.end_s * recording.rate_hz))
        if fault.size is None:
            ppg[:, where] = ceiling if fault.kind == "saturation" else ppg[:, [max(where.start - 1, 0)]]
            gaps.append(span)
            continue
        generator = np.random.default_rng([seed, number])
        added = fault.size * swing * _disturbance(fault, ppg[:, where].shape, recording.rate_hz, generator)
        ppg[:, where] += added
        if fault.kind == "flicker" and ambient is not None:
            ambient[where] += added
    kinds = ", ".join(dict.fromkeys(fault.kind for fault in faults))
    return replace(
        recording,
        ppg=ppg,
        ambient=ambient,
        gaps=tuple(sorted(gaps, key=lambda gap: gap.start_s)),
        notes=(*recording.notes, f"Faults added: {kinds}."),
    )


def _fault_span(fault: Fault, number: int, recording: Recording) -> Span:
    end_s = recording.duration_s
    if fault.start_s >= end_s:
        raise InputError(
            f"{recording.name}: fault {number} starts after the end at {end_s:g} s. Lower start_s."
        )
    return Span(fault.start_s, min(fault.start_s + (fault.duration_s or end_s), end_s), fault.kind)


def _disturbance(
    fault: Fault, shape: tuple[int, ...], rate_hz: float, generator: np.random.Generator
) -> FloatArray:
    """A fault of unit size."""
    count = shape[1]
    if fault.kind == "noise":
        return generator.standard_normal(shape)
    if fault.frequency_hz is None:
        return np.ones(count)
    if fault.kind == "spikes":
        return np.asarray(generator.random(count) < fault.frequency_hz / rate_hz, dtype=np.float64)
    return 0.5 - 0.5 * np.cos(2 * np.pi * fault.frequency_hz * np.arange(count) / rate_hz)
