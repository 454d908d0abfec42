"""Heart rates from the lines that firmware prints."""

import re
import sys
from collections import deque

from ppgrig.bench.text_forms import Guesses, Match
from ppgrig.bench.text_lines import LONGEST_LINE_BYTES, TextLines
from ppgrig.bench.timed_pattern import TimedPattern
from ppgrig.samples import Reading

_LOG_LINES = 10
_SHOWN_CHARACTERS = 200
_DROPPED = re.compile(r"--- (\d{1,9}) messages dropped ---|Logs dropped \((\d{1,9})\)")  # Zephyr, nRF5 SDK
_UPTIME = re.compile(r"\[(\d{2,4}):(\d\d):(\d\d\.\d{3})(?:,\d{3})?\]|\[ *(\d{1,9}\.\d{6})\]")
_USUAL_DEFERRAL_S = 1.1  # Zephyr's log thread sleeps for a second
_LONGEST_DEFERRAL_S = 10.0
_CLOCK_ERROR = 0.001


class TextReader:
    def __init__(self, pattern: str | None) -> None:
        """With no `pattern`, the form of the lines is found from the lines themselves."""
        self.log: deque[str] = deque(maxlen=_LOG_LINES)
        self._pattern = None if pattern is None else TimedPattern(pattern)
        self._lines = TextLines()
        self._guesses = Guesses()
        self._matched: list[Match] = []
        self._dropped = 0

    def take(self, data: bytes, t_s: float) -> None:
        for line in self._lines.take(data):
            self.log.append(_shown(line))
            if dropped := _DROPPED.search(line):
                self._dropped += int(dropped[1] or dropped[2])
            if self._pattern is None:
                self._guesses.take(line, t_s)
            elif match := self._pattern.search(line):
                named = "bpm" in match.re.groupindex
                value = match["bpm"] if named else next(filter(None, match.groups()), "")
                self._matched.append(Match(line, value or "", t_s))

    @property
    def readings(self) -> list[Reading]:
        matches = self._matches()
        times_s = _logged_times_s(matches) or [match.arrival_s for match in matches]
        return [Reading(t_s, _rate_bpm(match.value)) for t_s, match in zip(times_s, matches, strict=True)]

    def notes(self) -> list[str]:
        matches, notes = self._matches(), []
        if self.log and not matches:
            notes.append(f"Warning: no line matched pattern in [text]. The last was: {self.log[-1]}")
        if matches and self._pattern is None:
            example = next((match for match in matches if _rate_bpm(match.value)), matches[0])
            notes.append(
                f"Read {_shown(example.value)} from the line '{_shown(example.line)}', and others like it. "
                "If that is not the heart rate, give pattern in [text]."
            )
        if _logged_times_s(matches):
            notes.append("Readings are timed by the log's own time stamps, since a log may be printed late.")
        if self._lines.overlong:
            notes.append(
                f"Warning: lines of over {LONGEST_LINE_BYTES:,} bytes give no reading, "
                f"and {self._lines.overlong:,} came. Print shorter ones."
            )
        if self._dropped:
            notes.append(f"Warning: the firmware's logger dropped {self._dropped:,} messages. Log less.")
        return notes

    def _matches(self) -> list[Match]:
        return self._guesses.matches() if self._pattern is None else self._matched


def _shown(line: str) -> str:
    half = _SHOWN_CHARACTERS // 2
    return line if len(line) <= _SHOWN_CHARACTERS else f"{line[:half]}...{line[-half:]}"


def _logged_times_s(matches: list[Match]) -> list[float] | None:
    """When the lines were logged. None unless each has a time stamp, by a clock that keeps up with ours."""
    stamps_s = [stamp_s for match in matches if (stamp_s := _uptime_s(match.line)) is not None]
    if not matches or len(stamps_s) < len(matches) or stamps_s != sorted(stamps_s):
        return None
    delays_s = [match.arrival_s - stamp_s for match, stamp_s in zip(matches, stamps_s, strict=True)]
    slack_s = _CLOCK_ERROR * matches[-1].arrival_s + 0.1
    if min(delays_s) < -slack_s or max(delays_s) - min(delays_s) > _LONGEST_DEFERRAL_S + slack_s:
        return None
    # A delay that every line has may be a clock that started late, so only the usual one is taken off.
    start_s = max(min(delays_s) - _USUAL_DEFERRAL_S, 0)
    return [
        round(min(stamp_s + start_s, match.arrival_s), 3)
        for match, stamp_s in zip(matches, stamps_s, strict=True)
    ]


def _uptime_s(line: str) -> float | None:
    if not (stamp := _UPTIME.match(line)):
        return None
    return float(stamp[4]) if stamp[4] else 3600 * int(stamp[1]) + 60 * int(stamp[2]) + float(stamp[3])


def _rate_bpm(text: str) -> float | None:
    """Firmware prints 0, -1 or "--" while it has no lock."""
    try:
        bpm = float(text)
    except ValueError:
        return None
    return min(bpm, sys.float_info.max) if bpm > 0 else None
