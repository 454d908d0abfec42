"""The shipped images through `ppgrig run`, held against the model and against QEMU."""

import numpy as np
import pytest

from ppgrig.models import tdhr
from ppgrig.samples import Reading
from tests.command import ppgrig
from tests.firmware.host_build import image_options
from tests.firmware.qemu_build import run_on_qemu
from tests.firmware.tdhr_signals import synthetic, write_e4_csv
from tests.firmware.wrist_signals import rates

pytestmark = pytest.mark.usefixtures("workspace")
needs_qemu = pytest.mark.needs("qemu-system-arm", "arm-none-eabi-gcc")


def board_rates(run):
    return rates([Reading(each["t_s"], each["bpm"]) for each in run["readings"]])


@needs_qemu
@pytest.mark.parametrize("image", ["tdhr", "tdhr-n128", "tdhr-n256", "tdhr-n512"])
def test_the_board_qemu_and_the_model_give_the_same_readings(image):
    run = ppgrig("run", "brief-motion", "--firmware", image).run
    samples = synthetic("brief-motion")
    on_qemu = run_on_qemu(image, samples)
    assert on_qemu == tdhr.estimate(samples, **image_options(image))
    np.testing.assert_array_equal(board_rates(run), rates(on_qemu))
    assert run["resources"]["ram_bytes"] <= 16_000
    assert run["resources"]["cycles_per_s"] <= 400_000


@needs_qemu
def test_tdhr_lstm_gives_qemus_readings_inside_the_tdhr_budget():
    run = ppgrig("run", "brief-motion", "--firmware", "tdhr-lstm").run
    on_qemu = run_on_qemu("tdhr-lstm", synthetic("brief-motion"))
    np.testing.assert_array_equal(board_rates(run), rates(on_qemu))
    assert run["resources"]["ram_bytes"] <= 66_000
    assert run["resources"]["cycles_per_s"] <= 2_400_000


def test_a_steady_pulse_in_a_50_hz_csv_is_read_within_2_bpm():
    t_s = np.arange(50 * 60) / 50
    rows = np.c_[t_s, np.sin(2 * np.pi * 77 / 60 * t_s)]
    np.savetxt("steady.csv", rows, delimiter=",", header="time_s,ppg", comments="")
    assert board_rates(ppgrig("run", "steady.csv").run)[9:] == pytest.approx(77, abs=2)


def test_daily_life_on_the_e4_recording_is_read_within_3_5_bpm(data_folder, workspace):
    accuracy = ppgrig("run", write_e4_csv(data_folder, workspace)).run["accuracy"]
    assert accuracy["mae_bpm"] <= 3.5
    assert accuracy["coverage"] > 0.9
