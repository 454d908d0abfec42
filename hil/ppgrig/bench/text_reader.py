"""Heart rates from the lines that firmware prints."""

import math
import re
from collections import deque

from ppgrig.samples import Reading

_LOG_LINES = 10
_LONGEST_LINE_BYTES = 1000
_LINE_END = re.compile(rb"[\r\n]+")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


class TextReader:
    def __init__(self, pattern: str) -> None:
        self.readings: list[Reading] = []
        self.log: deque[str] = deque(maxlen=_LOG_LINES)
        self._pattern = re.compile(pattern)
        self._partial = b""

    def take(self, data: bytes, t_s: float) -> None:
        *lines, partial = _LINE_END.split(self._partial + data)
        self._partial = partial[:_LONGEST_LINE_BYTES]
        for raw in filter(None, lines):
            line = _COLOUR.sub("", raw[:_LONGEST_LINE_BYTES].decode(errors="replace"))
            self.log.append(line)
            if match := self._pattern.search(line):
                text = (
                    match.groupdict().get("bpm")
                    if "bpm" in match.re.groupindex
                    else next(filter(None, match.groups()), "")
                )
                self.readings.append(Reading(t_s, _rate_bpm(text or "")))


def _rate_bpm(text: str) -> float | None:
    """Firmware prints 0, -1 or "--" while it has no lock."""
    try:
        bpm = float(text)
    except ValueError:
        return None
    return bpm if 0 < bpm < math.inf else None
