"""Faults in the sensors: what the bus shows, and which firmware rides them out."""

import pickle

import numpy as np
import pytest

from ppgrig.recordings.recording import Recording
from ppgrig.run.dask_task import pack_run
from ppgrig.run.execute import execute
from ppgrig.run.plan import plan_runs
from ppgrig.run.request import Request
from ppgrig.sensor_faults import Chips, TimedFault
from tests.command import ppgrig, write_toml
from tests.platform.examples import make_example, needs_arm_gcc
from tests.stand_in.rig import IMU, PPG, Controller, open_pair

pytestmark = pytest.mark.usefixtures("workspace")

CTRL1_XL, OUTX_L_XL, FIFO_STATUS2, MEAS_CONTROL1 = 0x10, 0x28, 0x3B, 0x41


@pytest.fixture(params=["virtual", "virtual-pair"])
def meeting(request):
    """Starts both chips on a turning wrist, with one fault. Gives a controller and a way to wait."""
    with open_pair(request.param) as bench:

        def start(fault):
            t_s = np.arange(0, 5, 1 / 64)
            accel_g = np.vstack([t_s / 5, 0 * t_s, 0 * t_s + 1])
            pulse = np.sin(2 * np.pi * t_s)[None]
            bench.play(
                Recording("turning", 64, pulse, accel_g=accel_g, sensor_faults=(fault,)), to_host=False
            )
            if bench.fixture.stand_in:
                bench.stand_in().begin(waits_for_measurement=True)
            host = Controller(bench.board.i2c, bench.clock)
            host.write(PPG, MEAS_CONTROL1, 0x82, 0x0C, 0x01)
            began_s = bench.clock.monotonic()
            host.write(IMU, CTRL1_XL, 0x40)
            return host, lambda t_s: bench.clock.sleep(began_s + t_s - bench.clock.monotonic())

        yield start


def answers(host, address):
    try:
        return bool(host.read(address, 0x0F))
    except OSError:
        return False


def test_one_chip_stops_acknowledging_for_just_the_time_asked(meeting):
    host, wait_until = meeting(TimedFault("nack", Chips.IMU, 1.0, 0.5))
    for t_s, imu_answers in ((0.99, True), (1.01, False), (1.49, False), (1.51, True)):
        wait_until(t_s)
        assert (answers(host, PPG), answers(host, IMU)) == (True, imu_answers)


def test_a_stuck_value_stays_and_then_goes_on_from_the_present(meeting):
    host, wait_until = meeting(TimedFault("stuck", Chips.IMU, 1.0, 1.0))
    for t_s, expected_mg in ((0.5, 100), (1.2, 200), (1.9, 200), (2.5, 500)):
        wait_until(t_s)
        assert 0.061 * host.words(IMU, OUTX_L_XL, 3)[0] == pytest.approx(expected_mg, abs=5)


def test_a_brown_out_resets_the_registers_of_that_chip(meeting):
    host, wait_until = meeting(TimedFault("brown-out", Chips.PPG, 1.0))
    for t_s, control in ((0.99, b"\x82"), (1.01, b"\x00")):
        wait_until(t_s)
        assert (host.read(PPG, MEAS_CONTROL1), host.read(IMU, CTRL1_XL)) == (control, b"\x40")


def test_an_overrun_sets_the_fifos_flag(meeting):
    host, wait_until = meeting(TimedFault("fifo-overrun", Chips.BOTH, 1.0))
    host.write(IMU, 0x06, 0, 0, 0x01, 0, 0x26)
    for t_s, flag in ((0.98, 0), (1.02, 0x40)):
        wait_until(t_s)
        assert host.read(IMU, FIFO_STATUS2)[0] & 0x40 == flag


@pytest.mark.parametrize("image", ["tracker", "tdhr", "tdhr-lstm", "mohan", "lai-kim", "soft-decision"])
def test_each_algorithm_rides_out_the_shipped_suite(image):
    runs = ppgrig("run", "sensor-faults", "--firmware", image, "--strict").runs
    assert [(run["feed"], run["waived"]) for run in runs] == [("sensors", [])] * 4


def test_the_faults_are_expected_in_a_run_that_is_packed_for_a_dask_worker():
    (spec,) = plan_runs(Request(["sensor-nacks"], ["tdhr"]))
    carried, *_ = pickle.loads(pack_run(spec))
    run = execute(carried).result
    assert (run.outcome, run.problem) == ("pass", None)


def test_a_brown_out_on_the_pair_costs_what_it_costs_on_the_plain_board():
    arguments = ("--firmware", "tracker", "--fixture", "virtual-pair", "--fixture", "virtual")
    paired, plain = ppgrig("run", "sensor-brown-out", *arguments).runs
    assert paired["accuracy"]["mae_bpm"] == pytest.approx(plain["accuracy"]["mae_bpm"], abs=0.1)


@needs_arm_gcc
def test_firmware_that_never_sets_its_sensor_up_again_is_to_blame(workspace):
    image = make_example("text-output", workspace / "build")
    assert ppgrig("run", "sensor-brown-out", "--firmware", image, status=1).run["outcome"] == "fail"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--feed", "link"), "Use --feed sensors"),
        (("--engine", "model"), "Use --feed sensors"),
        (("--fixture", "nrf52840-dk"), "add a [stand_in]"),
    ],
)
def test_a_run_that_could_not_meet_the_faults_is_refused(options, words):
    assert words in ppgrig("run", "sensor-nacks", *options, status=2).text


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ('kind = "nack"\nstart_s = 1', "duration_s"),
        ('kind = "stuck"\nstart_s = 30\nduration_s = 1', "starts after the end"),
        ('kind = "fifo-overrun"\nstart_s = 1\nchip = "ppg"', "has no FIFO"),
        ('kind = "brownout"\nstart_s = 1', "brown-out"),
    ],
)
def test_an_impossible_fault_is_refused(fault, words):
    segment = '[[segments]]\nactivity = "rest"\nduration_s = 20\nbpm = 70'
    assert words in ppgrig("run", write_toml("bad", f"{segment}\n[[sensor_faults]]\n{fault}"), status=2).text
