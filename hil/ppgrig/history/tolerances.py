"""How far a figure may move before it counts as a regression."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ppgrig.errors import InputError
from ppgrig.figures import FIGURES
from ppgrig.files.names import suggest


@dataclass(frozen=True)
class Tolerance:
    """The larger of a share of the old value and an amount in the figure's own unit."""

    percent: float = 0.0
    amount: float = 0.0
    is_given: bool = False  # by the user, so that a bench's scatter does not widen it

    def margin(self, before: float) -> float:
        return max(abs(before) * self.percent / 100, self.amount)


Tolerances = Mapping[str, Tolerance]

DEFAULT_TOLERANCES: Tolerances = {
    "mae_bpm": Tolerance(percent=5, amount=0.25),
    "mae_valid_bpm": Tolerance(percent=5, amount=0.25),
    "coverage": Tolerance(amount=0.02),
    "false_readings": Tolerance(),
    "impossible_readings": Tolerance(),
    "cycles_per_s": Tolerance(percent=5),
    "awake_cycles_per_s": Tolerance(percent=10),
    "peak_cycles": Tolerance(percent=5),
    "flash_bytes": Tolerance(percent=5),
    "ram_bytes": Tolerance(percent=5),
    "stack_bytes": Tolerance(percent=10, amount=256),
    "memory_bytes": Tolerance(percent=5),
    "missed_deadlines": Tolerance(),
    "first_hr_s": Tolerance(percent=5, amount=0.5),
    "first_accurate_s": Tolerance(percent=10, amount=2),
    "settling_s": Tolerance(percent=10, amount=2),
    "recovery_s": Tolerance(percent=10, amount=2),
    "mean_current_ma": Tolerance(percent=5),
    "ppg_missed_samples": Tolerance(percent=5, amount=2),
    "ppg_repeated_samples": Tolerance(percent=5, amount=2),
    "rejected_writes": Tolerance(),
    "first_advertisement_s": Tolerance(percent=5, amount=0.1),
    # These move by a whole advertising or connection interval when the firmware's timing shifts a little.
    "connection_s": Tolerance(percent=10, amount=0.5),
    "first_notification_s": Tolerance(percent=10, amount=1.5),
    "reconnection_s": Tolerance(percent=10, amount=1.5),
    "notification_gap_s": Tolerance(percent=10, amount=0.5),
    "notification_interval_s": Tolerance(percent=5),
    "on_air_percent": Tolerance(percent=5),
}


def parse_tolerances(settings: Iterable[str]) -> Tolerances:
    """The defaults, changed by settings such as "cycles_per_s=10%" and "mae_bpm=0.5"."""
    tolerances = dict(DEFAULT_TOLERANCES)
    for setting in settings:
        figure, _, text = (part.strip() for part in setting.partition("="))
        require_figure(figure)
        try:
            number = float(text.removesuffix("%"))
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise InputError(f"Cannot use the tolerance '{setting}'. Write {figure}=10% or {figure}=0.5.")
        percent, amount = (number, 0.0) if text.endswith("%") else (0.0, number)
        tolerances[figure] = Tolerance(percent, amount, is_given=True)
    return tolerances


def require_figure(name: str) -> None:
    if name not in FIGURES:
        raise InputError(f"There is no figure named '{name}'. {suggest(name, FIGURES)}")


def worsening(
    figure: str, before: float, after: float | None, tolerances: Tolerances, scatter: float = 0.0
) -> int:
    """1 if the figure got worse by more than its tolerance or was lost, -1 if it got better by that much."""
    if after is None or not math.isfinite(after):
        return 1
    loss = before - after if FIGURES[figure].higher_is_better else after - before
    margin = max(tolerances.get(figure, Tolerance(percent=5)).margin(before), scatter)
    # Rounding, so that a change of exactly the tolerance is inside it.
    return (round(loss - margin, 9) > 0) - (round(loss + margin, 9) < 0)
