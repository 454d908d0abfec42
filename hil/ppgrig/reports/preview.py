"""A small picture of the signal that was played, of a fixed size however long the run."""

import base64
from typing import TypedDict

import numpy as np

from ppgrig.recordings.recording import HOP_S, WINDOW_S
from ppgrig.samples import FloatArray, Samples

_TRACE_COLUMNS = 500
_SPECTROGRAM_COLUMNS = 240
_SPECTROGRAM_BPM = np.arange(30, 241, 2.5)
_SPECTROGRAM_RANGE_DB = 24


class Trace(TypedDict):
    """The lowest and highest value in each of a row of equal time slots."""

    low: list[int]
    high: list[int]


class Spectrogram(TypedDict):
    start_s: float  # the middle of the first column
    end_s: float  # and of the last
    lowest_bpm: float
    highest_bpm: float
    rows: int
    levels: str  # base64 of four bits a cell, column after column, each from the lowest rate up


class Preview(TypedDict):
    ppg_counts: Trace
    motion_mg: Trace
    spectrogram: Spectrogram | None


def make_preview(samples: Samples) -> Preview | None:
    if not len(samples):
        return None
    ppg = samples.ppg_counts[0].astype(np.float64)
    accel_mg = np.sqrt(np.square(samples.accel_mg, dtype=np.float32).sum(axis=0, dtype=np.float64))
    return Preview(
        ppg_counts=_trace(ppg), motion_mg=_trace(accel_mg), spectrogram=_spectrogram(ppg, samples.rate_hz)
    )


def _trace(values: FloatArray) -> Trace:
    slots = np.linspace(0, values.size, min(_TRACE_COLUMNS, values.size), endpoint=False).astype(int)
    return Trace(
        low=np.minimum.reduceat(values, slots).astype(int).tolist(),
        high=np.maximum.reduceat(values, slots).astype(int).tolist(),
    )


def _spectrogram(ppg: FloatArray, rate_hz: int) -> Spectrogram | None:
    length = round(WINDOW_S * rate_hz)
    slope = np.diff(ppg)  # takes out the baseline, which would swamp the pulse
    if slope.size < length:
        return None
    columns = min(_SPECTROGRAM_COLUMNS, int((slope.size - length) / (HOP_S * rate_hz)) + 1)
    starts = np.linspace(0, slope.size - length, columns).astype(int)
    frames = slope[starts[:, np.newaxis] + np.arange(length)] * np.hanning(length)
    tones = np.exp(-2j * np.pi * np.outer(np.arange(length) / rate_hz, _SPECTROGRAM_BPM / 60))
    level_db = 10 * np.log10(np.abs(frames @ tones) ** 2 / _SPECTROGRAM_BPM + 1e-9)
    # Each column against its own peak, so that the pulse shows at rest as well as in motion.
    shade = 1 + (level_db - level_db.max(axis=1, keepdims=True)) / _SPECTROGRAM_RANGE_DB
    shade[~frames.any(axis=1)] = 0
    cells = (15 * shade.clip(0, 1)).astype(np.uint8).ravel()
    pairs = np.pad(cells, (0, cells.size % 2)).reshape(-1, 2)
    return Spectrogram(
        start_s=WINDOW_S / 2,
        end_s=int(starts[-1]) / rate_hz + WINDOW_S / 2,
        lowest_bpm=float(_SPECTROGRAM_BPM[0]),
        highest_bpm=float(_SPECTROGRAM_BPM[-1]),
        rows=_SPECTROGRAM_BPM.size,
        levels=base64.b64encode((pairs[:, 0] << 4 | pairs[:, 1]).tobytes()).decode(),
    )
