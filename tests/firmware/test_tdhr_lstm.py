from dataclasses import replace

import numpy as np
import pytest

from ppgrig.models import tdhr_lstm
from ppgrig.models.tdhr_lstm.network import predict
from ppgrig.models.tdhr_lstm.weights import SHIPPED_WEIGHTS, Shape, Weights, load_weights
from ppgrig.recordings.conditioning import condition
from ppgrig.scenarios.catalog import find_scenarios, load_synthetic
from ppgrig.scenarios.file_format import ScenarioFile
from ppgrig.scenarios.synthetic import SyntheticScenario
from ppgrig.scoring.accuracy import align, count_false_readings, error_figures
from tests.firmware.host_build import run_on_host
from tests.firmware.tdhr_signals import from_counts, full_scale_noise, recorded, sine, synthetic
from tests.firmware.wrist_signals import rates
from tests.scenarios.test_shipped_limits import missed_limits


def assert_model_agrees(samples, **options):
    """A rounding error can move a peak by a sample or tip λ, so a few readings may differ."""
    firmware = rates(run_on_host("tdhr-lstm", samples, **options))
    model = rates(tdhr_lstm.estimate(samples, **options))
    assert np.isfinite(firmware).mean() > 0.2
    assert np.isclose(firmware, model, rtol=0, atol=0.5, equal_nan=True).mean() >= 0.98


@pytest.mark.parametrize("scenario", ["spc-treadmill", "dalia-table-soccer", "off-wrist"])
def test_firmware_and_model_agree_on_synthetic_signals(scenario):
    assert_model_agrees(synthetic(scenario))


def test_firmware_and_model_agree_on_real_signals(data_folder):
    _, samples = recorded(data_folder / "e4-with-hr-strap")
    assert_model_agrees(samples[32 * 1600 : 32 * 2200])


def test_firmware_and_model_agree_without_the_network():
    assert_model_agrees(synthetic("spc-treadmill"), network=False)


@pytest.mark.parametrize(
    ("length", "spacing", "layers", "cells"), [(4, 1, 2, 4), (32, 16, 1, 4), (8, 2, 2, 16)]
)
def test_firmware_and_model_agree_on_other_shapes(length, spacing, layers, cells, tmp_path):
    shape = Shape(length=length, spacing=spacing, layers=layers, cells=cells)
    generator = np.random.default_rng(0)
    weights = Weights(
        shape=shape,
        layers=[
            {name: generator.normal(0, 0.4, size).tolist() for name, size in shape.layer_sizes(index).items()}
            for index in range(layers)
        ],
        output_weights=generator.normal(0, 1, cells).tolist(),
        output_bias=0.1,
    )
    (tmp_path / "random.json").write_text(weights.to_json())
    assert_model_agrees(synthetic("spc-treadmill")[: 32 * 160], weights=tmp_path / "random.json")


def test_the_network_follows_the_lstm_equations():
    def sigmoid(x):
        return 1 / (1 + np.exp(-x))

    parameters = load_weights(SHIPPED_WEIGHTS).parameters()
    (layer,) = parameters["layers"]
    sequence = np.random.default_rng(0).normal(size=(4, 4))
    h = c = np.zeros(8)
    for x in sequence:
        i, f, g, o = (x @ layer["input_weights"] + h @ layer["recurrent_weights"] + layer["bias"]).reshape(
            4, 8
        )
        c = sigmoid(f) * c + sigmoid(i) * np.tanh(g)
        h = sigmoid(o) * np.tanh(c)
    expected = h @ parameters["output_weights"] + parameters["output_bias"]
    assert predict(parameters, sequence[:, np.newaxis]) == pytest.approx([expected])


def test_the_network_beats_tdhr_and_no_network_by_a_quarter_on_the_e4_recording(data_folder):
    recording, samples = recorded(data_folder / "e4-with-hr-strap")

    def mae_bpm(image, **options):
        return error_figures(align(run_on_host(image, samples, **options), recording))["mae_bpm"]

    assert mae_bpm("tdhr-lstm") <= 0.75 * min(mae_bpm("tdhr"), mae_bpm("tdhr-lstm", network=False))


@pytest.mark.parametrize("bpm", [58, 72, 94, 108])
def test_a_steady_pulse_is_read_within_1_bpm(bpm):
    assert rates(run_on_host("tdhr-lstm", sine(bpm)))[15:] == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize("bpm", [40, 44, 48])
def test_a_slow_pulse_on_a_still_wrist_is_refused_and_not_read_at_a_harmonic(bpm):
    file = ScenarioFile.model_validate({"segments": [{"duration_s": 60, "bpm": bpm}]})
    samples = condition(SyntheticScenario("slow", file).recording(32, 1), 32, 1)
    assert np.isnan(rates(run_on_host("tdhr-lstm", samples))).all()


def test_it_meets_its_limits_in_every_scenario():
    nightly = find_scenarios("nightly")
    assert [miss for each in nightly for miss in missed_limits(each, "tdhr-lstm", "tdhr-lstm")] == []


@pytest.mark.parametrize("estimate", [tdhr_lstm.estimate, lambda samples: run_on_host("tdhr-lstm", samples)])
def test_cutting_a_recording_short_leaves_earlier_readings_unchanged(estimate):
    samples = synthetic("spc-treadmill")[: 32 * 90]
    for count in (0, 63, 1500):
        assert estimate(samples[:count]) == estimate(samples)[: count // 64]


@pytest.mark.parametrize("level", [0, 11_100, 0xFFFF])
def test_no_pulse_is_made_out_of_acceleration_when_the_ppg_is_flat_or_saturated(level):
    running = synthetic("spc-treadmill")
    samples = from_counts(np.full(len(running), level))
    samples.accel_mg[:] = running.accel_mg
    assert np.isnan(rates(run_on_host("tdhr-lstm", samples))).all()
    assert np.isnan(rates(tdhr_lstm.estimate(samples))).all()


def test_there_is_no_reading_off_the_wrist_and_readings_return_on_it():
    off_wrist = load_synthetic("off-wrist").recording(32, 1).off_wrist
    readings = run_on_host("tdhr-lstm", synthetic("off-wrist"))
    assert off_wrist
    assert count_false_readings(readings, off_wrist) == 0
    assert any(reading.bpm and reading.t_s > off_wrist[0].end_s for reading in readings)


def test_full_scale_input_gives_no_impossible_rate():
    noise = full_scale_noise(90)
    assert np.isnan(rates(run_on_host("tdhr-lstm", noise))).all()
    # Square waves from rail to rail do give readings, on a still wrist and on one that hits the rails too.
    for wave_bpm in (60, 240, 300):
        counts = 0xFFFF * (np.sin(2 * np.pi * wave_bpm / 60 * np.arange(len(noise)) / 32 + 0.1) > 0)
        for samples in (from_counts(counts), replace(from_counts(counts), accel_mg=noise.accel_mg)):
            bpm = rates(run_on_host("tdhr-lstm", samples))
            bpm = bpm[np.isfinite(bpm)]
            assert bpm.size >= 10
            assert 30 <= bpm.min() <= bpm.max() <= 260
            assert wave_bpm != 60 or bpm == pytest.approx(60, abs=1)
