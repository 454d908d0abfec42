"""A chip's true rate, from how its sample count grows against the host's clock."""

import math

_MEMORY_S = 60.0  # oscillators drift with temperature, so old observations fade
# Nominal counts for as much as a spread of 10 samples, which steadies the first few observations.
_NOMINAL_WEIGHT = 100.0


class RateEstimator:
    """A running least-squares line through (count, time), which averages out the jitter of both."""

    def __init__(self, nominal_hz: float) -> None:
        self._nominal_period_s = 1 / nominal_hz
        self._weight = 0.0
        self._mean_count = 0.0
        self._mean_s = 0.0
        self._count_spread = 0.0
        self._joint_spread = 0.0
        self._latest_s = 0.0

    @property
    def rate_hz(self) -> float:
        nominal = _NOMINAL_WEIGHT * self._nominal_period_s
        return (self._count_spread + _NOMINAL_WEIGHT) / (self._joint_spread + nominal)

    def observe(self, count: float, t_s: float) -> None:
        kept = math.exp(min(self._latest_s - t_s, 0) / _MEMORY_S)
        self._latest_s = t_s
        self._weight = self._weight * kept + 1
        count_step = count - self._mean_count
        self._mean_count += count_step / self._weight
        self._mean_s += (t_s - self._mean_s) / self._weight
        self._count_spread = self._count_spread * kept + count_step * (count - self._mean_count)
        self._joint_spread = self._joint_spread * kept + count_step * (t_s - self._mean_s)

    def break_count(self) -> None:
        """Samples were lost, so later counts are off by an unknown amount. The rate is kept."""
        self._weight = 0.0

    def time_at(self, count: float) -> float:
        return self._mean_s + (count - self._mean_count) / self.rate_hz

    def count_at(self, t_s: float) -> float:
        return self._mean_count + (t_s - self._mean_s) * self.rate_hz
