"""A pin of an nRF52 in a fixture: "P1.11", or the number 43 that Nordic's headers give it."""

import re
from typing import Annotated

from pydantic import BeforeValidator

_PIN_COUNT = 48


def _parse_pin(pin: object) -> int:
    if isinstance(pin, str) and (match := re.fullmatch(r"[Pp]([01])[._]([0-2]?[0-9]|3[01])", pin)):
        number: object = 32 * int(match[1]) + int(match[2])
    else:
        number = pin
    if type(number) is not int or not 0 <= number < _PIN_COUNT:
        raise ValueError(f'must be a pin from "P0.00" to "P1.15", or its number from 0 to 47, not {pin!r}.')
    return number


def pin_name(pin: int) -> str:
    return f"P{pin // 32}.{pin % 32:02}"


Pin = Annotated[int, BeforeValidator(_parse_pin)]
