"""When and where firmware failed in mid-run."""

from ppgrig.bench.probe import Probe
from ppgrig.details import Crash
from ppgrig.device.backtrace import backtrace
from ppgrig.device.metered import ENTRY_POINTS
from ppgrig.device.post_mortem import CoreStopped
from ppgrig.errors import FirmwareFailure
from ppgrig.images.elf import Elf
from ppgrig.images.target_state import read_meter

_CHIPS_START_UP_S = 1.0  # by which the meter may lag the signal
_MOST_AHEAD_S = 600.0  # a count further on than this has been overwritten


def examine(
    probe: Probe, program: Elf, failure: FirmwareFailure, seen_s: float, rate_hz: int | None
) -> Crash:
    """`seen_s` is the signal time at which the firmware was last known to run."""
    if not isinstance(failure, CoreStopped):
        return Crash(t_s=seen_s)
    calls, meter = backtrace(probe, program), read_meter(program, probe.read)
    if meter is None or not rate_hz:
        return Crash(t_s=seen_s, backtrace=calls)
    metered_s = meter.samples / rate_hz
    if not -_CHIPS_START_UP_S <= metered_s - seen_s <= _MOST_AHEAD_S:
        return Crash(t_s=seen_s, backtrace=calls)
    has_begun = meter.samples or any(call.function in ENTRY_POINTS for call in calls)
    return Crash(t_s=metered_s if has_begun else None, is_time_exact=True, backtrace=calls)
