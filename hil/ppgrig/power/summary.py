"""Current over time, reduced as it comes, so that an hour takes no more memory than a second."""

import math

import numpy as np
from numpy.typing import NDArray

from ppgrig.power.table import PowerTable
from ppgrig.results import CurrentPoint, Power, Source

_MOST_SLOTS = 256
_FIRST_SLOT_S = 0.01
_FLOOR_SPAN_S = 0.001  # a single sample's noise would pull the floor below the truth


class CurrentSummary:
    def __init__(self) -> None:
        self.duration_s = 0.0
        self.peak_ma = -math.inf
        self.floor_ma = math.inf
        self._charge_mas = 0.0
        self._slot_s = _FIRST_SLOT_S
        self._slots: list[list[float]] = []  # seconds, charge and peak of each

    @property
    def mean_ma(self) -> float:
        return self._charge_mas / self.duration_s

    def add_span(self, duration_s: float, mean_ma: float, peak_ma: float, floor_ma: float) -> None:
        if duration_s <= 0:
            return
        self.duration_s += duration_s
        self._charge_mas += mean_ma * duration_s
        self.peak_ma = max(self.peak_ma, peak_ma)
        self.floor_ma = min(self.floor_ma, floor_ma)
        if not self._slots or self._slots[-1][0] >= self._slot_s:
            self._slots.append([0.0, 0.0, -math.inf])
        self._slots[-1] = _merged(self._slots[-1], [duration_s, mean_ma * duration_s, peak_ma])
        if len(self._slots) > _MOST_SLOTS:
            *whole, filling = self._slots
            self._slots = [*map(_merged, whole[::2], whole[1::2]), filling]
            self._slot_s = 2 * self.duration_s / _MOST_SLOTS

    def add_samples(self, current_ma: NDArray[np.floating], rate_hz: float) -> None:
        per_floor_span = max(1, round(_FLOOR_SPAN_S * rate_hz))
        per_piece = per_floor_span * max(1, round(self._slot_s * rate_hz / per_floor_span))
        for start in range(0, current_ma.size, per_piece):
            piece = current_ma[start : start + per_piece].astype(np.float64, copy=False)
            spans = piece[: piece.size - piece.size % per_floor_span].reshape(-1, per_floor_span)
            floor_ma = float(spans.mean(axis=1).min(initial=math.inf))
            self.add_span(piece.size / rate_hz, float(piece.mean()), float(piece.max()), floor_ma)

    def figures(self, source: Source, table: PowerTable, readings_hz: float) -> Power:
        if not self.duration_s:
            return Power()
        ends_s = np.cumsum([slot[0] for slot in self._slots])
        return Power(
            source=source,
            mean_current_ma=_rounded(self.mean_ma),
            peak_current_ma=_rounded(self.peak_ma),
            sleep_floor_ma=_rounded(min(self.floor_ma, self.mean_ma)),
            energy_per_reading_mj=_rounded(self.mean_ma * table.supply_v / readings_hz)
            if readings_hz
            else None,
            battery_life_h=_rounded(table.battery_mah / self.mean_ma) if self.mean_ma > 0 else None,
            battery_mah=table.battery_mah,
            trace=[
                CurrentPoint(
                    t_s=_rounded(end_s), mean_ma=_rounded(charge / span_s), peak_ma=_rounded(peak_ma)
                )
                for end_s, (span_s, charge, peak_ma) in zip(ends_s, self._slots, strict=True)
            ],
        )


def _merged(first: list[float], second: list[float]) -> list[float]:
    return [first[0] + second[0], first[1] + second[1], max(first[2], second[2])]


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
