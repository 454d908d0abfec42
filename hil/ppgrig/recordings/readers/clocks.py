"""A recording's own clock, and another file's stamps on it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ppgrig.samples import FloatArray

DAY_S = 86_400
UNIX_TIMES_S = (1e9, 4e9)
ZONE_STEP_S = 900

# Unix time; a date with no zone; a time of day; time from some start; no stamps but a count.
Kind = Literal["utc", "local", "day", "elapsed", "counted"]

_ZONES_S = np.arange(-14 * 3600, 14 * 3600 + 1, ZONE_STEP_S)
_STARTED_TOGETHER_S = 300


@dataclass(frozen=True)
class Clock:
    kind: Kind
    stamps_s: FloatArray  # rising
    times_s: FloatArray  # the signal time at each

    def place(self, other_s: FloatArray) -> FloatArray:
        """Signal time of stamps on this same clock."""
        return np.asarray(other_s + np.interp(other_s, self.stamps_s, self.times_s - self.stamps_s))


@dataclass(frozen=True)
class Aligned:
    times_s: FloatArray  # signal time
    how: str = ""  # what had to be assumed, to follow the file's name in a note
    is_assumed_start: bool = False


def starting_at(start_s: float, kind: Kind) -> Clock:
    return Clock(kind, np.array([start_s]), np.zeros(1))


NO_CLOCK = starting_at(0, "counted")


def kind_of(first_s: float, *, is_written_as_time: bool, zoned: bool) -> Kind:
    if UNIX_TIMES_S[0] < first_s < UNIX_TIMES_S[1]:
        return "local" if is_written_as_time and not zoned else "utc"
    return "day" if is_written_as_time and first_s >= 3600 else "elapsed"


def is_wall(kind: Kind) -> bool:
    return kind in ("utc", "local", "day")


def align(
    stamps_s: FloatArray, kind: Kind, clock: Clock, duration_s: float, offset_s: float = 0
) -> Aligned | None:
    """Puts another file's stamps on a recording's clock. None if the two share no time."""
    own_s = (
        float(clock.stamps_s[0] - clock.times_s[0]),
        float(clock.stamps_s[0] - clock.times_s[0] + duration_s),
    )
    span_s = (float(stamps_s.min()), float(stamps_s.max()))
    if is_wall(kind) and is_wall(clock.kind):
        # An offset as large as a zone states the zone.
        zones_s = np.zeros(1) if abs(offset_s) >= ZONE_STEP_S else _ZONES_S.astype(np.float64)
        shifts_s = zones_s + offset_s
        if "day" in (kind, clock.kind):
            shifts_s += np.rint(((sum(own_s) - sum(span_s)) / 2 - shifts_s) / DAY_S) * DAY_S
        best = _best_zone(zones_s, shifts_s, span_s, own_s, is_alike=(kind == "utc") == (clock.kind == "utc"))
        if best is None:
            return None
        return Aligned(clock.place(stamps_s + shifts_s[best]), _zone_note(float(zones_s[best])))
    shorter_s = min(span_s[1] - span_s[0], duration_s)
    if kind == clock.kind == "elapsed" and _overlap_s(np.zeros(1), span_s, own_s)[0] >= shorter_s / 2:
        return Aligned(clock.place(stamps_s + offset_s))
    from_zero = kind == "counted" or (kind == "elapsed" and span_s[0] < 10)
    how = "shares no clock with the recording, so the two are taken to start together."
    return Aligned(stamps_s - (0 if from_zero else span_s[0]) + offset_s, how, is_assumed_start=True)


def _overlap_s(shifts_s: FloatArray, span_s: tuple[float, float], own_s: tuple[float, float]) -> FloatArray:
    return np.minimum(span_s[1] + shifts_s, own_s[1]) - np.maximum(span_s[0] + shifts_s, own_s[0])


def _best_zone(
    zones_s: FloatArray,
    shifts_s: FloatArray,
    span_s: tuple[float, float],
    own_s: tuple[float, float],
    *,
    is_alike: bool,
) -> int | None:
    overlaps_s = np.rint(_overlap_s(shifts_s, span_s, own_s))
    apart_s = np.abs(span_s[0] + shifts_s - own_s[0])
    # Few places are off the whole hour, so such a zone must fit much better to be believed.
    merit = np.where(zones_s % 3600 == 0, overlaps_s, overlaps_s / 2.5)
    merit[(zones_s % 3600 != 0) & (apart_s > _STARTED_TOGETHER_S / 2)] = 0
    best, unshifted = int(np.lexsort((apart_s, -merit))[0]), int(np.argmin(np.abs(zones_s)))
    is_better = apart_s[best] < _STARTED_TOGETHER_S and overlaps_s[best] > overlaps_s[unshifted]
    if is_alike and overlaps_s[unshifted] > 0 and not is_better:
        return unshifted
    shorter_s = min(span_s[1] - span_s[0], own_s[1] - own_s[0])
    return best if merit[best] > 0 and (best == unshifted or overlaps_s[best] >= shorter_s / 4) else None


def _zone_note(shift_s: float) -> str:
    if not shift_s:
        return ""
    way = "behind" if shift_s > 0 else "ahead of"
    return f"has a clock {abs(shift_s) / 3600:g} h {way} the recording's, which is taken for a time zone."
