"""What every image of mohan and of lai-kim must do. The C runs on the host, except in the last two tests."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import periodogram

from ppgrig import Dut, InputError, assert_passed
from ppgrig.models import lai_kim, mohan
from ppgrig.recordings.conditioning import condition
from ppgrig.recordings.options import ReadOptions
from ppgrig.recordings.readers import find_recordings, read_recording
from ppgrig.samples import Samples
from tests.firmware.host_build import algorithm_info, image_options, run_on_host
from tests.firmware.qemu_build import run_on_qemu
from tests.firmware.wrist_signals import noise, on_wrist, pulse, rates, recorded, swinging_arm, synthetic

DEFAULTS = ["mohan", "lai-kim"]
RATES = [*DEFAULTS, "lai-kim-20hz", "lai-kim-10hz"]
IMAGES = [*RATES, "mohan-nlms", "mohan-lms", "mohan-rls-single", "mohan-nlms-single", "mohan-lms-single"]
MODEL_TOLERANCE_BPM = 0.1
PUBLIC_SETS = [
    "spc2015",
    "bami1",
    "bami2",
    "ppg-dalia-excerpt",
    "e4-with-hr-strap",
    "banglejs-hrm",
    "user-files",
]


def rate_of(image):
    return algorithm_info(image).rate_hz


def run_model(image, samples):
    return (mohan if image.startswith("mohan") else lai_kim).estimate(samples, **image_options(image))


def assert_model_agrees(image, samples):
    firmware = rates(run_on_host(image, samples))
    assert np.isfinite(firmware).mean() > 0.5
    np.testing.assert_allclose(rates(run_model(image, samples)), firmware, rtol=0, atol=MODEL_TOLERANCE_BPM)


@pytest.mark.parametrize("image", IMAGES)
def test_the_model_agrees_on_a_synthetic_run(image):
    assert_model_agrees(image, synthetic("spc-treadmill", rate_of(image))[: 120 * rate_of(image)])


@pytest.mark.parametrize("image", DEFAULTS)
@pytest.mark.parametrize("name", ["off-wrist", "dropouts", "ectopic-beats", "random-hand"])
def test_the_model_agrees_on_poor_signals(image, name):
    assert_model_agrees(image, synthetic(name))


@pytest.mark.parametrize("image", IMAGES)
def test_the_model_agrees_on_a_real_run(image, data_folder):
    _, samples = recorded(data_folder / "spc2015/Training_data/DATA_01_TYPE01.mat", rate_of(image))
    assert_model_agrees(image, samples)


@pytest.mark.parametrize("image", DEFAULTS)
@pytest.mark.parametrize("name", ["banglejs-hrm/gw-bangle2.1-typing.csv", "user-files/heartpy/data2.csv"])
def test_the_model_agrees_on_real_signals_with_little_motion(image, name, data_folder):
    assert_model_agrees(image, recorded(data_folder / name)[1][-3400:])


@pytest.mark.parametrize("image", RATES)
@pytest.mark.parametrize("estimate", [run_on_host, run_model], ids=["firmware", "model"])
def test_cutting_the_signal_short_changes_no_earlier_reading(image, estimate):
    rate_hz = rate_of(image)
    samples = synthetic("spc-treadmill", rate_hz)[: 60 * rate_hz]
    whole = rates(estimate(image, samples))
    assert np.isfinite(whole[5:]).all()
    for count in (0, rate_hz - 1, rate_hz, 7 * rate_hz, 45 * rate_hz + 3):
        cut = rates(estimate(image, samples[:count]))
        np.testing.assert_allclose(cut, whole[: count // rate_hz], rtol=1e-12)


@pytest.mark.parametrize("image", DEFAULTS)
def test_a_start_forgets_the_previous_wearer(image):
    first = run_on_host(image, synthetic("dropouts"))
    run_on_host(image, synthetic("spc-treadmill")[:12_345])
    assert run_on_host(image, synthetic("dropouts")) == first


@pytest.mark.parametrize("image", RATES)
@pytest.mark.parametrize("level", [-1e6, 0, 1e6], ids=["dark", "flat", "saturated"])
@pytest.mark.parametrize("carried", [False, True], ids=["still", "carried"])
def test_a_constant_signal_gives_no_reading(image, level, carried):
    rate_hz = rate_of(image)
    accel_g = swinging_arm(100, 30, rate_hz) if carried else None
    samples = on_wrist(np.full(30 * rate_hz, level), accel_g, rate_hz)
    for estimate in (run_on_host, run_model):
        assert [reading.bpm for reading in estimate(image, samples)] == [None] * 30


@pytest.mark.parametrize("image", RATES)
@pytest.mark.parametrize("level", [-9500, 0, 1e6], ids=["off the wrist", "no pulse", "saturated"])
def test_readings_stop_without_a_pulse_and_return_at_the_new_rate(image, level):
    rate_hz = rate_of(image)
    ppg = np.concatenate([pulse(65, 30, rate_hz), np.full(30 * rate_hz, level), pulse(110, 30, rate_hz)])
    found = rates(run_on_host(image, on_wrist(ppg + 0.7 * noise(ppg.size), rate_hz=rate_hz)))
    assert found[10:30] == pytest.approx(65, abs=2)
    assert np.isnan(found[37:60]).all()
    assert found[72:] == pytest.approx(110, abs=2)


@pytest.mark.parametrize("image", IMAGES)
@settings(max_examples=20)
@given(runs=st.lists(st.tuples(st.integers(0, 0xFFFF), st.integers(1, 12)), min_size=2, max_size=9))
def test_wild_input_gives_readings_in_range_or_none(image, runs):
    # A pattern that repeats within the second keeps the level, and so gets past the contact test.
    rate_hz = rate_of(image)
    counts = np.tile(np.resize(np.repeat(*zip(*runs, strict=True)), rate_hz), 40).astype(np.uint16)
    accel_mg = np.array([counts, counts[::-1], ~counts]).view(np.int16)
    for reading in run_on_host(image, Samples(rate_hz, counts[np.newaxis], counts, accel_mg)):
        assert reading.bpm is None or 30 <= reading.bpm <= 235


def strongest_bpm(recording):
    bins_hz, power = periodogram(recording.ppg[0], recording.rate_hz, "hann", nfft=8192)
    return 60 * bins_hz[np.argmax(np.where((bins_hz > 0.7) & (bins_hz < 3.5), power, 0))]


def first_readings(data_folder):
    """For each image and recording: when the first reading came, and its error if that can be known."""
    for path in (path for name in PUBLIC_SETS for path in find_recordings(data_folder / name)):
        try:
            recording = read_recording(path)
        except InputError:  # HeartPy's data.csv has no times
            recording = read_recording(path, ReadOptions(rate_hz=100))
        count = round(13 * recording.rate_hz)
        accel_g = None if recording.accel_g is None else recording.accel_g[:, :count]
        opening = replace(recording, ppg=recording.ppg[:, :count], accel_g=accel_g)
        for image in IMAGES:
            readings = run_on_host(image, condition(opening, rate_of(image), 1))
            t_s, bpm = next(((each.t_s, each.bpm) for each in readings if each.bpm), (np.inf, np.nan))
            window = round((np.clip(t_s, 8, 12) - 8) / 2)
            reference_bpm = np.nan if recording.reference_bpm is None else recording.reference_bpm[window]
            if np.isnan(reference_bpm) and t_s >= 11:  # no strap yet, but so late a reading needs a judge
                reference_bpm = strongest_bpm(opening)
            yield image, path.name, t_s, abs(bpm - reference_bpm)


def test_the_first_reading_comes_within_12_s_on_every_public_recording(data_folder):
    # HeartPy's data2.csv opens with no finger on the sensor, so no reading is due.
    firsts = [each for each in first_readings(data_folder) if each[1] != "data2.csv"]
    assert len(firsts) >= 40 * len(IMAGES)
    # A reading that is given only because time is up would come at 11 s, so that late it must be right.
    assert [each for each in firsts if each[2] > 12 or (each[2] >= 11 and not each[3] <= 10)] == []
    for image in IMAGES:
        errors_bpm = np.array([each[3] for each in firsts if each[0] == image and np.isfinite(each[3])])
        assert errors_bpm.size >= 34
        assert np.mean(errors_bpm <= 10) >= 0.75, image


@pytest.mark.parametrize("image", IMAGES)
def test_the_shipped_image_keeps_its_budget_and_reads_as_the_host_build(image, tmp_path):
    # At rest with a full window, then running: between them, every path at its dearest.
    scenario = tmp_path / "rest-then-run.toml"
    scenario.write_text(
        '[[segments]]\nactivity = "rest"\nduration_s = 12\nbpm = 80\n'
        '[[segments]]\nactivity = "running"\nduration_s = 18\ntowards_bpm = 140\n'
    )
    result = Dut(image).run(scenario)
    assert_passed(result, memory_bytes=47_000, cycles_per_s=5_700_000, first_hr_s=6.06)
    on_host = run_on_host(image, synthetic(str(scenario), rate_of(image)))
    np.testing.assert_allclose(rates(result.readings), rates(on_host), rtol=0, atol=0.01)


@pytest.mark.parametrize("image", DEFAULTS)
@pytest.mark.needs("qemu-system-arm")
def test_another_compiler_and_emulator_give_the_same_readings(image):
    samples = synthetic("spc-treadmill")[:6000]
    assert run_on_qemu(image, samples) == run_on_host(image, samples)
