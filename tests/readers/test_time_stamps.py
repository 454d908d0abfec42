"""Rates, jitter and gaps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppgrig.recordings.readers.timebase import fit_timebase
from ppgrig.recordings.recording import Span
from tests.readers.tables import assert_twins, clean_columns, notes, pulse, read

RATES_HZ = st.sampled_from([20, 25, 25.6, 30, 32, 50, 51.2, 62.5, 64, 100, 125, 128, 200, 256, 500])
SEEDS = st.integers(0, 10_000)


def assert_taken_as_they_are(stamps_s, rate_hz):
    timebase = fit_timebase(stamps_s)
    assert timebase.rate_hz == rate_hz
    np.testing.assert_array_equal(timebase.slots, np.arange(stamps_s.size))


@given(RATES_HZ, st.integers(10, 200), st.sampled_from([2, 3, 4, 6]), st.sampled_from([0, 12.3456, 1.7e9]))
def test_rounded_stamps_give_the_exact_rate(rate_hz, duration_s, decimals, start_s):
    assert_taken_as_they_are((start_s + np.arange(duration_s * rate_hz) / rate_hz).round(decimals), rate_hz)


@given(RATES_HZ, st.integers(30, 200), st.floats(0, 0.49), st.booleans(), SEEDS)
def test_jittered_stamps_give_the_exact_rate(rate_hz, duration_s, jitter_periods, gaussian, seed):
    rows, random = np.arange(duration_s * rate_hz), np.random.default_rng(seed)
    jitter = random.normal(0, 0.5, rows.size) if gaussian else random.uniform(-1, 1, rows.size)
    assert_taken_as_they_are((rows + jitter_periods * jitter) / rate_hz, rate_hz)


@given(st.sampled_from([25, 32, 50, 64, 125]), st.integers(2, 25), st.sampled_from([0, 1e-5]), SEEDS)
def test_samples_that_arrive_in_packets_give_the_exact_rate(rate_hz, size, spacing_s, seed):
    packets, places = np.divmod(np.arange(90 * rate_hz), size)
    delays_s = np.random.default_rng(seed).uniform(0, 0.015, packets.max() + 1)
    assert_taken_as_they_are(packets * size / rate_hz + delays_s[packets] + places * spacing_s, rate_hz)


@given(RATES_HZ, st.sets(st.integers(1, 1100), max_size=40))
def test_lost_rows_leave_the_others_in_their_places(rate_hz, lost):
    rows = np.delete(np.arange(1200), sorted(lost))
    timebase = fit_timebase((rows / rate_hz).round(4))
    assert timebase.rate_hz == rate_hz
    np.testing.assert_array_equal(timebase.slots, rows)


@pytest.mark.parametrize("kind", ["drifting", "wandering"])
@pytest.mark.parametrize("kept_s", [31, 47, 100])
def test_cutting_short_changes_nothing_earlier(tmp_path, kind, kept_s):
    steps_s = np.linspace(1 / 54.75, 1 / 54.7, 9000)
    if kind == "wandering":
        steps_s = np.random.default_rng(3).uniform(0.010, 0.030, 9000)
    t_s = np.cumsum(steps_s)
    whole = read(tmp_path, {"time_s": t_s, "ppg": pulse(t_s)})
    part = read(tmp_path, {"time_s": t_s[t_s < kept_s], "ppg": pulse(t_s[t_s < kept_s])})
    assert part.rate_hz == whole.rate_hz
    np.testing.assert_array_equal(part.ppg, whole.ppg[:, : part.ppg.shape[1]])


@pytest.mark.parametrize(
    "steps_s",
    [np.random.default_rng(2).uniform(0.005, 0.035, 6000), np.repeat([0.02, 0.025], 3000)],
    ids=["wandering", "slowing after a minute"],
)
def test_truly_uneven_samples_are_interpolated(tmp_path, steps_s):
    t_s = np.cumsum(steps_s) - steps_s[0]
    recording = read(tmp_path, {"time_s": t_s, "ppg": pulse(t_s)})
    assert recording.duration_s == pytest.approx(t_s[-1], abs=0.05)
    np.testing.assert_allclose(
        recording.ppg[0], pulse(np.arange(recording.ppg.size) / recording.rate_hz), atol=1
    )
    assert "unevenly spaced" in notes(recording)


def test_short_gaps_are_bridged_and_long_ones_stay(tmp_path):
    columns = clean_columns(duration_s=60)
    lost = np.r_[500:505, 1000:1500]
    recording = read(tmp_path, {name: np.delete(column, lost) for name, column in columns.items()})
    assert (recording.duration_s, recording.gaps) == (60, (Span(20, 30),))
    assert "1 short gap of 0.10 s, at 10.00 s" in notes(recording)
    np.testing.assert_allclose(recording.ppg[0, 499:506], np.linspace(*columns["ppg"][[499, 505]], 7))
    assert np.all(recording.ppg[0, 1000:1500] == columns["ppg"][999])
    np.testing.assert_array_equal(recording.ppg[0, 1500:], columns["ppg"][1500:])


def test_empty_cells_are_gaps_as_lost_rows_are(tmp_path):
    columns = {name: clean_columns()[name] for name in ("time_s", "ppg")}
    lost = np.r_[100, 400:600]
    blanked = np.where(np.isin(np.arange(1000), lost), "", columns["ppg"].astype(str))
    without_rows = read(tmp_path, {name: np.delete(column, lost) for name, column in columns.items()})
    assert_twins(read(tmp_path, {**columns, "ppg": blanked}), without_rows)
