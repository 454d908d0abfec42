"""What an algorithm takes and gives, as in firmware/include/ppg_algorithm.h."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]

MAX_PPG_CHANNELS = 3

# A BH1790GLC on the wrist, after Wójcikowski and Pankiewicz (2020).
BASELINE_COUNTS = 11_100
PULSE_COUNTS = 40


@dataclass(frozen=True)
class Wearer:
    """Optional facts about the person; None is unknown."""

    age_years: int | None = None
    gender: Literal["female", "male"] | None = None
    health: Literal["poor", "average", "athlete"] | None = None


@dataclass(frozen=True)
class Samples:
    """A signal exactly as the firmware receives it: integers, at the image's rate."""

    rate_hz: int
    ppg_counts: NDArray[np.uint16]  # (channels, n); never more channels than the image takes
    ambient_counts: NDArray[np.uint16]  # (n,); zero where the source has none
    accel_mg: NDArray[np.int16]  # (3, n); a still wrist where the source has none
    wearer: Wearer = field(default_factory=Wearer)
    gyro_decidps: NDArray[np.int16] | None = None  # (3, n), in tenths of a degree a second

    @staticmethod
    def joined(blocks: Sequence["Samples"]) -> "Samples":
        gyro = [block.gyro_decidps for block in blocks if block.gyro_decidps is not None]
        return Samples(
            blocks[0].rate_hz,
            np.hstack([block.ppg_counts for block in blocks]),
            np.hstack([block.ambient_counts for block in blocks]),
            np.hstack([block.accel_mg for block in blocks]),
            blocks[0].wearer,
            np.hstack(gyro) if len(gyro) == len(blocks) else None,
        )

    def __len__(self) -> int:
        return int(self.ppg_counts.shape[1])

    def __getitem__(self, span: slice) -> "Samples":
        return Samples(
            self.rate_hz,
            self.ppg_counts[:, span],
            self.ambient_counts[span],
            self.accel_mg[:, span],
            self.wearer,
            None if self.gyro_decidps is None else self.gyro_decidps[:, span],
        )

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz


@dataclass(frozen=True, slots=True)
class Reading:
    """One estimate, made after `t_s` seconds of signal. A `bpm` of None is "no reading"."""

    t_s: float
    bpm: float | None
    confidence: float | None = None  # 0-1, from algorithms that give one
