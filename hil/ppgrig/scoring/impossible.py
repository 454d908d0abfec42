"""Rates that no heart has. They are no measurements, so they are counted and kept out of the errors."""

from collections.abc import Sequence
from dataclasses import replace

from ppgrig.samples import Reading

# Wide enough that a halved or a doubled rate is still scored, as the error that it is.
_LOWEST_BPM, _HIGHEST_BPM = 10.0, 500.0


def impossible_among(readings: Sequence[Reading]) -> list[Reading]:
    return [reading for reading in readings if _is_impossible(reading)]


def without_impossible(readings: Sequence[Reading]) -> list[Reading]:
    return [replace(reading, bpm=None) if _is_impossible(reading) else reading for reading in readings]


def describe_impossible(impossible: Sequence[Reading]) -> str:
    first = impossible[0]
    return (
        f"Warning: impossible readings, outside {_LOWEST_BPM:g}-{_HIGHEST_BPM:g} bpm: {len(impossible):,}. "
        f"The first was {first.bpm:.6g} bpm, at {first.t_s:g} s. Each is scored as no reading."
    )


def _is_impossible(reading: Reading) -> bool:
    return reading.bpm is not None and not _LOWEST_BPM <= reading.bpm <= _HIGHEST_BPM
