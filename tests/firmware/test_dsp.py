"""The shared C signal-processing pieces, against NumPy and SciPy."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from ppgrig.models.contact import Contact, judge_contact

DSP = Path(__file__).parents[2] / "firmware" / "dsp"
PIECES = ["fast_math", "biquad", "fft", "padded_fft", "sort", "contact"]


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    """Calls a C function with floats, ints and arrays, and reads its result as a float or `result`."""
    path = tmp_path_factory.mktemp("dsp") / "dsp.so"
    sources = [DSP / f"{piece}.c" for piece in PIECES]
    subprocess.run(["gcc", "-O1", "-ffp-contract=off", "-shared", "-fPIC", "-o", path, *sources], check=True)
    library = ctypes.CDLL(str(path))

    def to_c(value):
        if isinstance(value, np.ndarray):
            return ctypes.c_void_p(value.ctypes.data)
        return value if isinstance(value, int) else ctypes.c_float(value)

    def call(name, *arguments, result=ctypes.c_float):
        function = library[name]
        function.restype = result
        return function(*map(to_c, arguments))

    return call


def noise(count):
    return np.random.default_rng(1).normal(size=count).astype(np.float32)


@pytest.mark.parametrize(
    ("name", "exact", "arguments", "tolerance"),
    [
        ("fast_sin", np.sin, np.linspace(-10_000, 10_000, 4001), {"abs": 5e-7}),
        ("fast_cos", np.cos, np.linspace(-7, 7, 4001), {"abs": 2e-7}),
        ("fast_exp", np.exp, np.linspace(-87, 88, 4001), {"rel": 5e-7, "abs": 0}),
        ("fast_log", np.log, np.geomspace(1e-37, 1e38, 4001), {"rel": 3e-7, "abs": 1e-7}),
    ],
)
def test_maths_is_accurate_to_single_precision(call, name, exact, arguments, tolerance):
    arguments = arguments.astype(np.float32).astype(np.float64)
    assert [call(name, x) for x in arguments] == pytest.approx(exact(arguments), **tolerance)


def test_atan2_is_accurate_all_round_the_circle(call):
    angles = np.linspace(-3.14, 3.14, 1001)
    found = [call("fast_atan2", 3 * np.sin(angle), 3 * np.cos(angle)) for angle in angles]
    assert found == pytest.approx(angles, abs=6e-7)


def test_maths_stays_finite_outside_its_range(call):
    assert call("fast_exp", -1e30) == 0
    assert 1e38 < call("fast_exp", 1e30) < np.inf
    assert call("fast_log", 0.0) == call("fast_log", -1.0) == pytest.approx(-87.3365)
    assert call("fast_atan2", 0.0, 0.0) == 0


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("kind", "corners_hz", "rate_hz"),
    [
        ("lowpass", [4.0], 50.0),
        ("highpass", [0.5], 32.0),
        ("bandpass", [0.5, 4.0], 25.0),
        ("bandpass", [0.5, 30.0], 100.0),
        ("bandpass", [1.0, 1.5], 10.0),
    ],
)
def test_butterworth_filters_match_scipy(call, kind, corners_hz, rate_hz, count):
    sections, states = np.zeros((count, 5), np.float32), np.zeros((count, 2), np.float32)
    call(f"butterworth_{kind}", sections, count, *corners_hz, rate_hz)
    filtered = [call("biquad_filter", sections, states, count, x) for x in noise(400)]
    order = count if kind == "bandpass" else 2 * count
    design = signal.butter(order, np.squeeze(corners_hz), kind, fs=rate_hz, output="sos")
    assert filtered == pytest.approx(signal.sosfilt(design, noise(400)), abs=5e-4)


@pytest.mark.parametrize("size", [1, 2, 8, 512, 2048])
@pytest.mark.parametrize(("name", "exact"), [("fft_forward", np.fft.fft), ("fft_inverse", np.fft.ifft)])
def test_fft_matches_numpy(call, name, exact, size):
    values = noise(2 * size).view(np.complex64)
    expected = exact(values.astype(np.complex128))
    call(name, values, size)
    assert np.abs(values - expected).max() < 3e-6 * np.abs(expected).max()


@pytest.mark.parametrize("count", [2, 8, 128, 512])
def test_padded_fft_matches_numpy(call, count):
    bins = np.zeros(2 * count, dtype=np.complex64)
    call("padded_fft", bins, noise(count), count)
    expected = np.fft.rfft(noise(count).astype(np.float64), 4 * count)[:-1]
    assert np.abs(bins - expected).max() < 3e-6 * np.abs(expected).max()


def test_tone_power_matches_a_padded_fft(call):
    found = [call("tone_power", noise(400), 400, index / 1000) for index in range(5, 500)]
    assert found == pytest.approx(np.abs(np.fft.rfft(noise(400), 1000)[5:500]) ** 2, rel=5e-3, abs=0.1)


@pytest.mark.parametrize("count", [1, 2, 5, 32])
def test_median_matches_numpy_and_sorts(call, count):
    values = noise(count)
    assert call("median_in_place", values, count) == np.median(noise(count))
    assert values.tolist() == sorted(noise(count))


def verdicts_in_c(call, counts, rate_hz, period_s=1):
    call("contact_start", rate_hz)
    verdicts = []
    for period in counts.reshape(-1, period_s * rate_hz).tolist():
        for value in period:
            call("contact_sample", value)
        verdicts.append(Contact(call("contact_verdict", result=ctypes.c_int)))
    return verdicts


def pulse_counts(level, amplitude, duration_s, rate_hz):
    beats = 1.2 * np.arange(duration_s * rate_hz) / rate_hz
    return np.rint(level + amplitude * np.sin(2 * np.pi * beats)).astype(np.uint16)


@pytest.mark.parametrize("rate_hz", [10, 32, 100])
@pytest.mark.parametrize(
    ("amplitude", "expected"), [(3, [Contact.GOOD] * 12), (1, [Contact.FAINT] * 8 + [Contact.BROKEN] * 4)]
)
def test_contact_breaks_after_8_s_of_a_faint_pulse(call, rate_hz, amplitude, expected):
    counts = pulse_counts(11_100, amplitude, 12, rate_hz)
    # The first verdict has only half of its two seconds.
    assert verdicts_in_c(call, counts, rate_hz)[1:] == judge_contact(counts, rate_hz)[1:] == expected[1:]


@pytest.mark.parametrize(("level", "broken_at"), [(7_000, [4]), (8_000, []), (12_000, []), (13_000, [4])])
def test_contact_breaks_when_the_level_jumps_by_a_quarter(call, level, broken_at):
    counts = np.concatenate([pulse_counts(10_000, 20, 4, 32), pulse_counts(level, 20, 4, 32)])
    verdicts = verdicts_in_c(call, counts, 32)
    assert verdicts == judge_contact(counts, 32)
    assert [second for second, verdict in enumerate(verdicts) if verdict is not Contact.GOOD] == broken_at


def test_a_verdict_is_the_worst_second_since_the_last(call):
    counts = np.concatenate([pulse_counts(10_000, 20, 2, 32), pulse_counts(2_000, 20, 4, 32)])
    assert verdicts_in_c(call, counts, 32, period_s=2) == [Contact.GOOD, Contact.BROKEN, Contact.GOOD]
