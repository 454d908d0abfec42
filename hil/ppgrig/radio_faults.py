"""Trouble on the air that a scenario asks for, and that the virtual board acts out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RadioFault:
    start_s: float
    end_s: float
    loss: float = 1.0  # the share of packets, in either direction, that do not get through
    seed: int = 0

    @property
    def is_out_of_range(self) -> bool:
        return self.loss >= 1
