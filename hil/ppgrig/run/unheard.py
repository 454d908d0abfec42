"""The times in which the rig had no BLE link to the device, and which it must not hold against it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ppgrig.recordings.recording import Span
from ppgrig.results import Check, Problem
from ppgrig.samples import Reading
from ppgrig.scoring.accuracy import Windows

if TYPE_CHECKING:
    from ppgrig.ble.monitor import Subscription

_LONGEST_SUPERVISION_S = 8.0  # a host learns of a lost link only when this timer runs out
_USUAL_INTERVAL_S = 1.0
_JITTER = 1.25
_CONNECTING = "connecting"
_TIMES_FROM_THE_START = ("first_hr_s", "first_accurate_s")
_OTHER_TIMES = ("settling_s", "recovery_s", "reading_interval_s", "reading_jitter_s")


def unheard_spans(
    subscriptions: Sequence["Subscription"], readings: Sequence[Reading], started_s: float, duration_s: float
) -> list[Span]:
    """In signal time, as `readings` are. Each runs from the last notification before to the first after."""
    t_s = [reading.t_s for reading in readings]
    interval_s = float(np.median(np.diff(t_s))) if len(t_s) > 1 else _USUAL_INTERVAL_S
    lost_s = [0.0, *(each.lost_s - started_s for each in subscriptions)]
    back_s = [*(each.subscribed_s - started_s for each in subscriptions), duration_s]
    spans = []
    for lost, back in zip(lost_s, back_s, strict=True):
        if back <= 0 or lost >= duration_s:
            continue
        start = max(0.0, lost - _LONGEST_SUPERVISION_S, *(t for t in t_s if t <= lost))
        # A device that stays silent for longer than it does between notifications had nothing to say.
        end = next((t for t in t_s if 0 <= t - round(back, 3) <= _JITTER * interval_s), back)
        spans.append(Span(round(start, 3), round(min(end, duration_s), 3)))
    return spans


def since_first_advertisement(spans: Sequence[Span], advertised_s: float) -> list[Span]:
    """Until it advertises, the firmware alone is the reason why there is no link."""
    return [
        span
        if span.start_s
        else Span(min(max(round(advertised_s, 3), 0), span.end_s), span.end_s, _CONNECTING)
        for span in spans
    ]


def joined(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that overlap made one."""
    found: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if found and span.start_s <= found[-1].end_s:
            found[-1] = replace(found[-1], end_s=max(found[-1].end_s, span.end_s))
        else:
            found.append(span)
    return found


def total_s(spans: Iterable[Span]) -> float:
    return sum(span.end_s - span.start_s for span in spans)


def is_outage(span: Span) -> bool:
    return span.start_s > 0 and span.label != _CONNECTING


def without_unheard(windows: Windows, unheard: Sequence[Span]) -> Windows:
    scored = windows.scored.copy()
    for span in unheard:
        scored &= (windows.end_s <= span.start_s) | (windows.end_s >= span.end_s)
    return replace(windows, scored=scored)


def doubt_about(checks: Sequence[Check], unheard: Sequence[Span]) -> Problem | None:
    """A bench fault, if the only limits that failed are ones that the missing link can explain."""
    failed = [check for check in checks if not check.passed]
    if not failed or not all(_hangs_on_the_link(check, unheard) for check in failed):
        return None
    return Problem(
        cause="bench",
        message=f"{failed[0].figure} is over its limit, but it includes time in which there was no BLE link. "
        "Move the device nearer to the adapter, or time it over serial or RTT.",
    )


def _hangs_on_the_link(check: Check, unheard: Sequence[Span]) -> bool:
    """Whether a failed limit on a time might have been met, had the rig heard everything."""
    if check.value is None or not unheard:
        return False
    if check.figure in _TIMES_FROM_THE_START:
        return any(span.start_s < check.limit and span.end_s == check.value for span in unheard)
    outages_s = total_s(filter(is_outage, unheard))
    return check.figure in _OTHER_TIMES and check.value - outages_s <= check.limit
