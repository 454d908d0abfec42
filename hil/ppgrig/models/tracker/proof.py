"""How well the belief is borne out at rates that the stride cannot explain."""

from dataclasses import dataclass

import numpy as np

from ppgrig.models.tracker import parameters as p
from ppgrig.samples import FloatArray


@dataclass
class Proof:
    clarity: float = 0.0  # of the last few windows, from 0 to 1
    total: float = 0.0
    is_enough: bool = False

    def add(self, probability: FloatArray, likelihood: FloatArray, lines: FloatArray) -> None:
        """A sequential test of a pulse against noise. A belief on a line loses slowly, as it may be right."""
        clear = 1 - lines[p.LOW_BIN : p.HIGH_BIN]
        by_chance = np.log(np.average(likelihood, weights=clear)) + p.CHANCE_PROOF
        gain = float(
            (probability * clear) @ (np.log(likelihood) - by_chance) - p.LINE_COST * (1 - probability @ clear)
        )
        self.clarity += p.CLARITY_GAIN * (min(max(gain, 0), 1) - self.clarity)
        self.total = min(max(self.total + gain, 0), p.MOST_PROOF)
        self.is_enough = self.total > (0 if self.is_enough else p.ENOUGH_PROOF)
