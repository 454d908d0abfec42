"""From samples to readings, one window at a time."""

from collections.abc import Iterator

from ppgrig.models.contact import band_pass, estimate_by_spell
from ppgrig.models.soft_decision import parameters as p
from ppgrig.models.soft_decision.candidates import find_candidates
from ppgrig.models.soft_decision.decision import Decision
from ppgrig.models.soft_decision.motion import Mode, motion_peaks_bpm
from ppgrig.models.soft_decision.ranges import feasible_range, resting_range
from ppgrig.samples import Reading, Samples


def estimate(samples: Samples) -> list[Reading]:
    if samples.rate_hz != p.RATE_HZ:
        raise ValueError(f"soft-decision runs at {p.RATE_HZ} Hz, but the samples are at {samples.rate_hz} Hz")
    return estimate_by_spell(samples, p.READING_INTERVAL_S, _estimate_spell)


def _estimate_spell(samples: Samples, faint: list[bool]) -> Iterator[tuple[float | None, None]]:
    band_hz = (p.BAND_LOW_HZ, p.BAND_HIGH_HZ)
    ppg = band_pass(samples.ppg_counts[: p.CHANNELS], band_hz, p.RATE_HZ)
    accel_mg = band_pass(samples.accel_mg, band_hz, p.RATE_HZ)
    feasible = feasible_range(samples.wearer)
    mode, decision = Mode(), Decision(resting_range(samples.wearer))
    for number, is_faint in enumerate(faint, start=1):
        end_s = number * p.READING_INTERVAL_S
        if is_faint or end_s < p.FIRST_READING_S:
            yield None, None
            continue
        window = slice(max(end_s - p.WINDOW_S, 0) * p.RATE_HZ, end_s * p.RATE_HZ)
        mode.update(accel_mg[:, window])
        candidates = [
            candidate
            for channel, signal in enumerate(ppg[:, window])
            for candidate in find_candidates(signal, channel, feasible, with_ssa=not mode.active)
        ]
        yield decision.update(candidates, motion_peaks_bpm(accel_mg[:, window]), mode), None
