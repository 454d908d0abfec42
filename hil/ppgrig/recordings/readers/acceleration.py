"""Acceleration in g, from whatever unit it was stored in."""

import re

import numpy as np

from ppgrig.errors import InputError
from ppgrig.recordings.options import stored_per_g
from ppgrig.samples import FloatArray

PER_G = {"g": 1.0, "mg": 1000.0, "m/s²": 9.80665}
_JUDGED_SAMPLES = 250
_MOST_SUSTAINED_G = 5.0
_LEAST_WITH_GRAVITY_G = 0.3
_FEWEST_OFFSET_COUNTS = 100
_WORD_COUNTS = 65_536
# Rounding at a half would split the ties in "0.0125" one way and in its m/s² twin the other.
# This threshold lies clear of every short decimal.
_ROUND_UP_FROM = 41 / 90


def named_unit(name: str) -> str | None:
    name = name.casefold()
    if re.search(r"m[/_ ·*]?\(?s(?:ec)?[\^*_ ⁻-]*[2²]|mps2|mss|m/s/s|m_per_s", name):
        return "m/s²"
    if re.search(r"(?<![a-z])(mg|milli-?g)(?![a-z])", name):
        return "mg"
    return "g" if re.search(r"(?<![a-z])g(?![a-z])", name) else None


def _gravity(rows: FloatArray) -> float:
    size = np.linalg.norm(rows[:, np.flatnonzero(np.isfinite(rows).all(axis=0))[:_JUDGED_SAMPLES]], axis=0)
    return float(np.median(size)) if size.size else 0.0


def unit_by_gravity(rows: FloatArray) -> str | None:
    gravity = _gravity(rows)
    return next((unit for unit, per_g in PER_G.items() if 0.5 <= gravity / per_g <= 2.5), None)


def usual_scale(rows: FloatArray) -> str | None:
    """The counts in a g, if gravity comes to a power of two, as it does for most chips."""
    gravity = _gravity(rows)
    counts = 2 ** round(np.log2(max(gravity, 1)))
    return (
        str(counts)
        if not unit_by_gravity(rows) and counts >= 32 and abs(gravity / counts - 1) < 0.1
        else None
    )


def _signed(rows: FloatArray) -> tuple[FloatArray, tuple[str, ...]]:
    """Counts that are never negative may have 0 g at half scale, or be signed ones printed as unsigned."""
    first = rows[:, np.isfinite(rows).all(axis=0)][:, :_JUDGED_SAMPLES]
    if not first.size or np.nanmin(rows) < 0 or not np.array_equal(first, np.rint(first)):
        return rows, ()
    low, middle, high = np.sort(np.median(first, axis=1))
    gravity = _gravity(first)
    if (
        middle < _FEWEST_OFFSET_COUNTS
        or low < 0.6 * middle
        or high > 1.6 * middle
        or middle > 0.7 * _WORD_COUNTS
    ):
        wrapped = np.where(rows >= _WORD_COUNTS / 2, rows - _WORD_COUNTS, rows)
        is_wrapped = _WORD_COUNTS * 0.7 < np.nanmax(rows) < _WORD_COUNTS and _is_one_g(_gravity(wrapped), 0.2)
        note = "The acceleration is taken to be signed 16-bit counts that were written as unsigned."
        return (wrapped, (note,)) if is_wrapped else (rows, ())
    if _is_one_g(gravity, 0.03):
        return rows, ()
    zero = 2 ** round(np.log2(middle))
    if np.sum(np.abs(np.array([low, middle, high]) / zero - 1) < 0.15) >= 2:
        return rows - zero, (f"The acceleration is never negative, so 0 g is taken to be at {zero} counts.",)
    raise InputError(
        f"its acceleration stays near {middle:.0f} counts on every axis, so 0 g seems not to be at 0. "
        "Subtract that offset, or give --accel none. If 0 g is at 0, give --accel-unit."
    )


def _is_one_g(gravity: float, tolerance: float) -> bool:
    usual = (PER_G["mg"], 2 ** round(np.log2(max(gravity, 1))))
    return any(abs(gravity / counts - 1) < tolerance for counts in usual)


def to_g(
    rows: FloatArray, stated_unit: str | None, told_unit: str | None = None
) -> tuple[FloatArray, str, tuple[str, ...]]:
    """Values in g to the whole mg that firmware receives, the stored unit, and what was assumed."""
    notes: tuple[str, ...] = ()
    if not told_unit and not stated_unit:
        rows, notes = _signed(rows)
    gravity = _gravity(rows)
    if told_unit:
        per_g = stored_per_g(told_unit)
        unit = next((name for name, size in PER_G.items() if size == per_g), f"1/{per_g:g} g")
        if not 0.5 <= gravity / per_g <= 2.5:
            notes = (f"In {unit}, gravity comes to {gravity / per_g:.3g} g. Check --accel-unit.",)
    elif stated_unit and gravity / PER_G[stated_unit] < _MOST_SUSTAINED_G:
        unit, per_g = stated_unit, PER_G[stated_unit]
    else:
        unit = unit_by_gravity(rows) or ("g" if gravity < _MOST_SUSTAINED_G else f"1/{gravity:.4g} g")
        per_g = PER_G.get(unit, gravity)
        stated = f"cannot be in {stated_unit}" if stated_unit else "has no unit"
        notes += (f"The acceleration {stated}; from its size, {gravity:.4g}, it is taken to be in {unit}.",)
    if not told_unit and 0 < gravity / per_g < _LEAST_WITH_GRAVITY_G:
        notes += ("The acceleration holds no gravity, which a real accelerometer would give the firmware.",)
    scaled = rows * (1000 / per_g)  # then in place: fresh memory is most of the cost of a long recording
    scaled += 1 - _ROUND_UP_FROM
    return np.divide(np.floor(scaled, out=scaled), 1000, out=scaled), unit, notes
