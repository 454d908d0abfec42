"""Decoding what Nordic's Power Profiler Kit II sends: its calibration text, then four bytes a sample."""

import math
from collections.abc import Mapping

import numpy as np

from ppgrig.errors import BenchFault
from ppgrig.samples import FloatArray

RATE_HZ = 100_000

_RANGES = 5
_ADC_CODES = 1 << 14
_COUNTER_PERIOD = 64
_LONGEST_COUNTER_GLITCH = 4  # samples; the counter is known to slip and come back with nothing lost
_VOLTS_PER_CODE = 4 * 1.8 / 163_840
_SETTLING_SAMPLES = 3
_UNCALIBRATED = {
    "r": (1031.64, 101.65, 10.15, 0.94, 0.043),
    **dict.fromkeys(("gs", "gi", "ug"), (1.0,) * _RANGES),
    **dict.fromkeys(("o", "s", "i"), (0.0,) * _RANGES),
}


def parse_metadata(text: str) -> dict[str, float]:
    """The numbers in the `key: value` lines. An uncalibrated kit gives "-nan" for some."""
    numbers = {}
    for line in text.splitlines():
        key, _, value = line.partition(":")
        try:
            number = float(value)
        except ValueError:
            continue
        if math.isfinite(number):
            numbers[key.strip().lower()] = number
    return numbers


class Ppk2Decoder:
    def __init__(self, metadata: Mapping[str, float], supply_v: float) -> None:
        self.samples = 0
        self.held_samples = 0
        self._milliamps = _conversion_table(metadata, supply_v)
        self._partial = b""
        self._next_counter: int | None = None
        self._recent_slips = np.zeros(_LONGEST_COUNTER_GLITCH, dtype=bool)
        self._recent_ranges = np.empty(0, dtype=np.uint32)
        self._settled_ma: float | None = None

    def decode(self, data: bytes) -> FloatArray:
        """Milliamps for each whole sample; the rest waits for the next call."""
        data = self._partial + data
        words = np.frombuffer(data, dtype="<u4", count=len(data) // 4)
        self._partial = data[4 * words.size :]
        if not words.size:
            return np.empty(0)
        ranges = (words >> 14) & 7
        self._require_continuity((words >> 18) % _COUNTER_PERIOD, ranges)
        self.samples += words.size
        return self._hold_through_switches(self._milliamps[words & 0x1FFFF], ranges)

    def _require_continuity(self, counters: np.ndarray, ranges: np.ndarray) -> None:
        """The stream has no framing, so after one lost byte every later value is nonsense."""
        first = int(counters[0]) if self._next_counter is None else self._next_counter
        slipped = counters != (first + np.arange(counters.size)) % _COUNTER_PERIOD
        history = np.concatenate([self._recent_slips, slipped])
        self._recent_slips = history[-_LONGEST_COUNTER_GLITCH:]
        lasting = [history[age : age + counters.size] for age in range(_LONGEST_COUNTER_GLITCH + 1)]
        broken = np.logical_and.reduce(lasting) | (ranges >= _RANGES)
        if broken.any():
            raise BenchFault(
                f"The PPK2 lost samples after {(self.samples + broken.argmax()) / RATE_HZ:.3f} s, "
                "so the result is void. "
                "Plug it straight into the host, with no hub, and take other load off the host."
            )
        self._next_counter = first + counters.size

    def _hold_through_switches(self, current_ma: FloatArray, ranges: np.ndarray) -> FloatArray:
        """Switching shunts throws a spike, so the last settled value stands in for it.

        That delays both edges of a pulse alike, which keeps its charge.
        """
        if self._settled_ma is None:
            self._settled_ma = float(current_ma[0])
            self._recent_ranges = np.repeat(ranges[:1], _SETTLING_SAMPLES)
        history = np.concatenate([self._recent_ranges, ranges])
        self._recent_ranges = history[-_SETTLING_SAMPLES:]
        switched = history[1:] != history[:-1]
        settling = np.logical_or.reduce(
            [switched[age : age + ranges.size] for age in range(_SETTLING_SAMPLES)]
        )
        self.held_samples += int(settling.sum())
        settled_index = np.maximum.accumulate(np.where(settling, 0, np.arange(1, ranges.size + 1)))
        held_ma: FloatArray = np.concatenate([[self._settled_ma], current_ma])[settled_index]
        self._settled_ma = float(held_ma[-1])
        return held_ma


def _conversion_table(metadata: Mapping[str, float], supply_v: float) -> FloatArray:
    """Milliamps for every range and ADC code, indexed by the low 17 bits of a sample."""
    terms = {
        key: np.array([[metadata.get(f"{key}{index}", default)] for index, default in enumerate(defaults)])
        for key, defaults in _UNCALIBRATED.items()
    }
    if not terms["r"].all():
        raise BenchFault("The PPK2 reports a shunt of 0 ohms. Update its firmware, or replace it.")
    raw_a = (np.arange(_ADC_CODES) - terms["o"] / 4) * _VOLTS_PER_CODE / terms["r"]
    amps = terms["ug"] * (raw_a * (terms["gs"] * raw_a + terms["gi"]) + terms["s"] * supply_v + terms["i"])
    return np.asarray(1000 * amps.ravel(), dtype=np.float64)
