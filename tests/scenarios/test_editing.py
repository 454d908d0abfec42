"""Cuts and faults, on a recording whose every value says when it was taken."""

import numpy as np
import pytest

from ppgrig.errors import InputError
from ppgrig.recordings.recording import Recording, Span
from ppgrig.scenarios.editing import add_faults, cut, typical_swing
from ppgrig.scenarios.file_format import Fault

T_S = np.arange(5000) / 50
CLOCK = Recording(
    "clock",
    50,
    np.array([T_S, T_S]),
    np.array([T_S] * 3),
    T_S.copy(),
    reference_bpm=60 + 2.0 * np.arange(47),
    beat_times_s=np.arange(0.5, 100),
    activities=(Span(0, 30, "rest"), Span(30, 100, "walk")),
    gaps=(Span(2, 4), Span(38, 44)),
    rate_steps_s=(10, 30),
)


def added(**fault):
    return add_faults(CLOCK, [Fault(start_s=20, duration_s=40, **fault)], swing=10, seed=0).ppg - CLOCK.ppg


def test_a_cut_moves_everything_to_its_own_clock():
    part = cut(CLOCK, 20, 20)
    assert part.duration_s == 20
    assert part.ppg[1, 0] == part.accel_g[2, 0] == part.ambient[0] == 20
    assert part.reference_bpm.tolist() == [80, 82, 84, 86, 88, 90, 92]
    assert part.beat_times_s.tolist() == [second + 0.5 for second in range(20)]
    assert part.activities == (Span(0, 10, "rest"), Span(10, 20, "walk"))
    assert part.gaps == (Span(18, 20),)
    assert part.rate_steps_s == (10,)


def test_a_cut_between_windows_interpolates_the_reference():
    assert cut(CLOCK, 21, None).reference_bpm[:2].tolist() == [81, 83]


@pytest.mark.parametrize(("start_s", "duration_s"), [(90, 20), (150, None), (95, None), (0, 3)])
def test_a_cut_outside_the_recording_or_too_short_is_refused(start_s, duration_s):
    with pytest.raises(InputError, match="recording of 100 s"):
        cut(CLOCK, start_s, duration_s)


def test_noise_has_its_size_and_stays_in_its_span():
    noise = added(kind="noise", size=0.5)
    assert noise[:, 1000:3000].std() == pytest.approx(5, rel=0.05)
    assert not noise[:, :1000].any()
    assert not noise[:, 3000:].any()
    assert np.array_equal(noise, added(kind="noise", size=0.5))


def test_a_shift_moves_the_level():
    assert added(kind="shift", size=-3)[0, 1000:3000] == pytest.approx(-30)


def test_spikes_come_at_their_mean_rate():
    spikes = added(kind="spikes", size=4, frequency_hz=2)[0]
    assert spikes.max() == pytest.approx(40)
    assert 55 < np.count_nonzero(spikes) < 105


def test_flicker_reaches_the_ambient_reading_too():
    lit = add_faults(CLOCK, [Fault(kind="flicker", size=2, frequency_hz=5)], swing=10, seed=0)
    light = lit.ambient - CLOCK.ambient
    assert light == pytest.approx(lit.ppg[0] - CLOCK.ppg[0])
    assert np.ptp(light) == pytest.approx(20)
    assert np.abs(np.fft.rfft(light - light.mean())).argmax() / 100 == 5


@pytest.mark.parametrize(("kind", "level"), [("dropout", 19.98), ("saturation", 99.98)])
def test_a_lost_signal_is_flat_and_becomes_a_gap(kind, level):
    faulty = add_faults(CLOCK, [Fault(kind=kind, start_s=20, duration_s=5)], swing=10, seed=0)
    assert faulty.ppg[:, 1000:1250] == pytest.approx(level)
    assert faulty.gaps == (Span(2, 4), Span(20, 25, kind), Span(38, 44))
    assert kind in faulty.notes[-1]


def test_a_fault_after_the_end_is_refused():
    with pytest.raises(InputError, match="fault 1 starts after the end at 100 s"):
        add_faults(CLOCK, [Fault(kind="dropout", start_s=100)], swing=10, seed=0)


def test_the_typical_swing_ignores_flat_and_wild_stretches():
    wave = 3 * np.sin(2 * np.pi * 1.2 * T_S) * np.select([T_S < 60, T_S > 95], [0, 50], 1)
    assert typical_swing(Recording("wave", 50, wave[np.newaxis])) == pytest.approx(6, rel=0.01)
