"""Filling what is missing from a signal, and saying where it was."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppgrig.errors import InputError
from ppgrig.recordings.readers.streams import hold
from ppgrig.recordings.readers.timebase import Timebase
from ppgrig.recordings.recording import Span
from ppgrig.samples import FloatArray

LONGEST_BRIDGE_S = 1.0


@dataclass(frozen=True)
class Filled:
    rows: FloatArray
    gaps: tuple[Span, ...]
    notes: tuple[str, ...]


def fill_ppg(rows: FloatArray, timebase: Timebase) -> Filled:
    """A short gap is bridged by a straight line. A long one holds the last value, and stays a gap."""
    known = np.isfinite(rows)
    if not known.any(axis=1).all():
        raise InputError("its PPG holds no values. Name the right column with --ppg.")
    if known.all() and timebase.is_even:
        return Filled(rows, (), ())
    filled = np.array(
        [_fill(row[ok], timebase.slots[ok], timebase) for row, ok in zip(rows, known, strict=True)]
    )
    edges = np.concatenate(([-1], timebase.slots[known[0]], [timebase.count]))
    before = np.flatnonzero(np.diff(edges) >= 2 - 1e-2)
    starts_s, ends_s = (edges[before] + 1) / timebase.rate_hz, edges[before + 1] / timebase.rate_hz
    long = _is_long(np.diff(edges)[before], timebase.rate_hz)
    notes = []
    if not long.all():
        notes.append(f"Bridged {_count(starts_s[~long], ends_s[~long], 'short gap')}.")
    if long.any():
        notes.append(f"Not scored: {_count(starts_s[long], ends_s[long], 'long gap')}.")
    if (known[0] & ~known).any():
        notes.append(f"Filled {np.sum(known[0] & ~known)} missing values in the other PPG channels.")
    return Filled(filled, tuple(map(Span, starts_s[long].tolist(), ends_s[long].tolist())), tuple(notes))


def fill_by_holding(rows: FloatArray, timebase: Timebase) -> FloatArray | None:
    """Acceleration or ambient light at every sample; None if there is none at all."""
    known = np.isfinite(rows).all(axis=0)
    if not known.any():
        return None
    if known.all() and timebase.is_even:
        return rows
    times_s = np.maximum.accumulate(timebase.times_s[known])
    return hold(times_s, rows[:, known], timebase.count, timebase.rate_hz)


def _is_long(steps: FloatArray, rate_hz: float) -> NDArray[np.bool_]:
    return steps - 1 > LONGEST_BRIDGE_S * rate_hz


def _fill(values: FloatArray, slots: FloatArray, timebase: Timebase) -> FloatArray:
    before = np.flatnonzero(_is_long(np.diff(slots), timebase.rate_hz))
    slots, values = (
        np.insert(slots, before + 1, slots[before + 1] - 1),
        np.insert(values, before + 1, values[before]),
    )
    return np.asarray(np.interp(np.arange(timebase.count), slots, values))


def _count(starts_s: FloatArray, ends_s: FloatArray, kind: str) -> str:
    total_s = float(np.sum(ends_s - starts_s))
    if starts_s.size == 1:
        return f"1 {kind} of {total_s:.2f} s, at {starts_s[0]:.2f} s"
    return f"{starts_s.size} {kind}s, {total_s:.2f} s in all, the first at {starts_s[0]:.2f} s"
