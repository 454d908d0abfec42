"""From each window's candidates to a heart rate that moves as a heart's can."""

from collections.abc import Iterable, Sequence

from ppgrig.models.soft_decision import parameters as p
from ppgrig.models.soft_decision.candidates import Candidate
from ppgrig.models.soft_decision.grades import best_graded_bpm
from ppgrig.models.soft_decision.motion import Mode, motion_distance_bpm
from ppgrig.models.soft_decision.ranges import BpmRange, is_within


class Decision:
    """A rate of 0 stands for none."""

    def __init__(self, resting: BpmRange) -> None:
        self._resting = resting
        self._estimates = 0
        self._bpm = 0.0
        self._misses = 0  # estimates in a row with no rate within lambda
        self._rival_bpm = 0.0
        self._rival_windows = 0

    def update(
        self, candidates: Sequence[Candidate], motion_bpm: Sequence[float], mode: Mode
    ) -> float | None:
        at_rest = [self._weighed_at_rest(item) for item in candidates]
        # The first windows hold the sensor's settling, so their estimates do not bind the next.
        if self._estimates < p.UNBOUND_ESTIMATES or not self._bpm:
            self._estimates += 1
            self._bpm = _strongest(_clear_peaks(at_rest, motion_bpm) or _clear_peaks(at_rest, [])).bpm
        elif mode.active:
            self._follow_in_activity(best_graded_bpm(candidates, motion_bpm, self._bpm, mode.trend))
        else:
            self._follow_at_rest(at_rest)
        self._yield_to_lasting_rival(self._find_rival_bpm(candidates if mode.active else at_rest, motion_bpm))
        return self._bpm or None

    def _weighed_at_rest(self, item: Candidate) -> Candidate:
        """A still wearer may have just stopped running, so Table 1 only weakens a rate."""
        if item.bpm in self._resting:
            return item
        return item._replace(amplitude=p.OUT_OF_RANGE_WEIGHT * item.amplitude)

    def _follow_at_rest(self, candidates: Sequence[Candidate]) -> None:
        lambda_ = p.REST_LAMBDA + p.LAMBDA_GROWTH * self._misses
        best = _strongest(item for item in candidates if is_within(item.bpm, lambda_, self._bpm))
        if best.amplitude:
            self._bpm, self._misses = best.bpm, 0
        else:
            self._misses += 1

    def _follow_in_activity(self, bpm: float | None) -> None:
        self._misses = 0
        if bpm is not None:
            # Most artefacts lie below a working heart's rate, so a distant winner draws it down slowly.
            fall_bpm = p.MAX_STEP_BPM if is_within(bpm, p.ACTIVITY_LAMBDA, self._bpm) else p.STRAY_FALL_BPM
            self._bpm += min(max(bpm - self._bpm, -fall_bpm), p.MAX_STEP_BPM)

    def _find_rival_bpm(self, candidates: Sequence[Candidate], motion_bpm: Sequence[float]) -> float:
        """The strongest rate clear of the motion, or 0 if the present rate is nearly as strong."""
        rival = _strongest(_clear_peaks(candidates, motion_bpm))
        defender = _strongest(
            item for item in candidates if is_within(item.bpm, p.RIVAL_TOLERANCE, self._bpm)
        )
        return 0.0 if defender.amplitude > p.DEFENDING_SHARE * rival.amplitude else rival.bpm

    def _yield_to_lasting_rival(self, rival_bpm: float) -> None:
        """Both modes favour the previous rate, so a harmonic or a side lobe could otherwise keep it."""
        earlier_windows = (
            self._rival_windows if is_within(rival_bpm, p.RIVAL_TOLERANCE, self._rival_bpm) else 0
        )
        self._rival_windows = earlier_windows + 1 if rival_bpm else 0
        self._rival_bpm = rival_bpm
        if self._rival_windows >= p.RIVAL_WINDOWS:
            self._bpm, self._misses, self._rival_windows = rival_bpm, 0, 0


def _strongest(candidates: Iterable[Candidate]) -> Candidate:
    return max(candidates, key=lambda item: item.amplitude, default=Candidate(0.0, 0.0, 0.0, 0))


def _clear_peaks(candidates: Sequence[Candidate], motion_bpm: Sequence[float]) -> list[Candidate]:
    return [
        item
        for item in candidates
        if not item.from_yin and motion_distance_bpm(motion_bpm, item.bpm) >= p.MOTION_REACH_BPM
    ]
