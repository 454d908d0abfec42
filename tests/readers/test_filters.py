"""SciPy gives the expected values."""

import numpy as np
import pytest
from scipy import signal

from ppgrig.recordings import filters

NOISE = np.random.default_rng(0).normal(size=(2, 3001))


@pytest.mark.parametrize("rate_hz", [10, 32, 125, 1000])
def test_the_butterworth_filters(rate_hz):
    for ours, theirs in (
        (filters.high_pass(0.1, rate_hz), signal.butter(1, 0.1, "highpass", fs=rate_hz, output="sos")),
        (
            filters.band_pass(0.5, 4, rate_hz),
            signal.butter(2, (0.5, 4), "bandpass", fs=rate_hz, output="sos"),
        ),
    ):
        expected = signal.sosfilt(theirs, NOISE[0])
        assert filters.apply_sections(ours, NOISE[0]) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("up", "down"), [(16, 25), (32, 125), (5, 1), (1, 8), (1999, 2000)])
def test_a_change_of_rate(up, down):
    count, cutoff = 8 * max(up, down) + 1, 0.8 / max(up, down)
    taps = filters.kaiser_low_pass(count, cutoff, 6.0)
    assert taps == pytest.approx(signal.firwin(count, cutoff, window=("kaiser", 6.0)), abs=1e-15)
    expected = signal.upfirdn(taps, NOISE, up, down)[:, : 3001 * up // down]
    assert filters.change_rate(taps, NOISE, up, down) == pytest.approx(expected, abs=1e-12)
