from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.errors import InputError
from ppgrig.models.tdhr_lstm.weights import Shape
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.recording import Span
from ppgrig.scenarios.file_format import ScenarioFile
from ppgrig.scenarios.synthetic import SyntheticScenario
from ppgrig.training import targets
from ppgrig.training.examples import build_examples

SHAPE = Shape(length=4, spacing=2, layers=1, cells=8)


def capture(*segments):
    listed = [
        {"activity": activity, "duration_s": duration_s, "bpm": 75} for activity, duration_s in segments
    ]
    file = ScenarioFile.model_validate({"seed": 3, "pulse": {"variability_percent": 0}, "segments": listed})
    return SyntheticScenario("capture", file).recording(32, 1)


class Fixed:
    name = "fixed"

    def __init__(self, recording):
        self.recording = lambda rate_hz, channels: recording


def test_a_bridge_changes_its_periods_linearly():
    # From 1.0 s to 0.5 s through 0.9, 0.8, 0.7 and 0.6.
    beats_s = targets.bridge_beats(np.array([9.0, 10.0]), np.array([13.0, 13.5]))
    assert beats_s == pytest.approx([10.9, 11.7, 12.4])


@given(
    before=st.floats(0.5, 1.2), after=st.floats(0.5, 1.2), count=st.integers(1, 25), off=st.floats(-0.2, 0.2)
)
def test_a_bridge_lands_on_the_next_known_beat(before, after, count, off):
    gap_s = (count + off) * (before + after) / 2
    beats_s = targets.bridge_beats(np.array([-before, 0]), np.array([gap_s, gap_s + after]))
    periods_s = np.diff([-before, 0, *beats_s, gap_s])
    assert beats_s.size == count - 1
    assert np.diff(periods_s) == pytest.approx(periods_s[1] - before, abs=1e-9)


@pytest.mark.parametrize("gap_s", [0.1, 4.5, 40.0])
def test_no_bridge_is_built_when_the_number_of_beats_is_in_doubt(gap_s):
    assert targets.bridge_beats(np.array([-1.0, 0.0]), np.array([gap_s, gap_s + 1])) is None


def test_the_ideal_pulse_has_crests_of_1_on_the_beats_and_troughs_of_minus_0_3():
    pulse = targets.ideal_pulse(targets.beat_phase([np.array([1.0, 2.0, 2.5, 6.0])], 32 * 7))
    assert pulse[[32, 48, 64, 72]] == pytest.approx([1, -0.3, 1, -0.3])
    assert np.isnan(pulse[:32]).all()
    assert np.isnan(pulse[80:]).all(), "3.5 s is no heartbeat"


def test_beats_are_inferred_through_movement():
    recording = capture(("rest", 12), ("running", 8), ("rest", 12))
    (beats_s,) = targets.infer_beats(condition(recording, 32, 1))
    assert beats_s[0] < 3
    assert beats_s[-1] > 29
    assert np.diff(beats_s) == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize("delay_s", [0, 0.3, None], ids=["peaks", "r-waves", "unknown"])
def test_targets_follow_the_ppg_in_either_polarity_wherever_the_beats_were_timed(delay_s):
    recording = capture(("rest", 320))
    beat_times_s = None if delay_s is None else recording.beat_times_s - delay_s
    examples = build_examples([Fixed(replace(recording, beat_times_s=beat_times_s))], SHAPE, seed=0)
    middles = examples.inputs[examples.training - 3, 0]
    assert np.corrcoef(middles, examples.targets[examples.training])[0, 1] > 0.7
    assert np.intersect1d(examples.training, examples.evaluation).size == 0
    assert examples.evaluation.size == pytest.approx(examples.training.size / 4, rel=0.15)


def test_a_gap_in_the_signal_gives_no_targets():
    recording = capture(("rest", 100))
    whole, holed = (
        np.isfinite(build_examples([Fixed(replace(recording, gaps=gaps))], SHAPE, seed=0).targets).sum()
        for gaps in ((), (Span(40, 50),))
    )
    assert whole - holed == pytest.approx(320, abs=2)


def test_unbroken_movement_without_known_beats_is_refused():
    recording = replace(capture(("running", 100)), beat_times_s=None)
    with pytest.raises(InputError, match="too little to train on"):
        build_examples([Fixed(recording)], SHAPE, seed=0)
