"""Limits as users write them, in a TOML table, on the command line or in Python."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated

from pydantic import AfterValidator, Field

from ppgrig.errors import InputError
from ppgrig.figures import FIGURES, Limit
from ppgrig.files.names import suggest

_HIGHEST = {"coverage": 1, "rcf": 1, "within_5_bpm_percent": 100}


def require_possible(values: dict[str, float]) -> dict[str, float]:
    for figure, value in values.items():
        if figure not in FIGURES:
            raise InputError(f"unknown figure '{figure}'. {suggest(figure, FIGURES)}")
        if value > _HIGHEST.get(figure, value):
            raise InputError(f"{figure} runs from 0 to {_HIGHEST[figure]}, so {value:g} can never pass.")
    return values


LimitValue = Annotated[float, Field(ge=0, strict=True)]
LimitTable = Annotated[dict[str, LimitValue], AfterValidator(require_possible)]


def limits_in(values: Mapping[str, float]) -> tuple[Limit, ...]:
    for figure, value in values.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise InputError(f"the limit on {figure} must be a number of 0 or more, not {value!r}.")
    return tuple(Limit(figure, float(value)) for figure, value in require_possible(dict(values)).items())


def parse_limits(settings: Iterable[str]) -> tuple[Limit, ...]:
    """From settings such as "mae_bpm=3". A figure that is given twice must meet both."""
    limits: list[Limit] = []
    for setting in settings:
        figure, _, text = (part.strip() for part in setting.partition("="))
        try:
            value = float(text.removesuffix("%") if figure.endswith("_percent") else text)
        except ValueError:
            raise InputError(
                f"Cannot use the limit '{setting}'. Write FIGURE=VALUE with a plain number and no unit, "
                "as in mae_bpm=3, coverage=0.8 or ram_bytes=24000."
            ) from None
        try:
            limits += limits_in({figure: value})
        except InputError as error:
            raise InputError(f"Cannot use the limit '{setting}': {error}") from None
    return tuple(dict.fromkeys(limits))
